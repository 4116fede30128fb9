-- A Wireshark dissector for the captures of tne. Use it with `-X lua_script:tne.lua`, or put it among your plugins.

local tne = Proto("tne", "tne cognitive radio")
local KINDS = { [0] = "DIS", "SYN", "RTS", "CTS", "DATA", "ACK", "ROUTING" }
local SCHEMES = {
  [0] = "bpsk", "qpsk", "bpsk_1/2", "qpsk_1/2", "qpsk_3/4", "16qam_1/2", "16qam_3/4", "64qam_2/3", "64qam_3/4",
}
local CRC_BYTES = 4

local fields = {}
local function declare(make, names, ...)
  for name in names:gmatch("%S+") do
    fields[name] = make("tne." .. name, (name:gsub("[._]", " ")), ...)
  end
end
declare(ProtoField.uint32, [[
  radio.version radio.channel radio.sender radio.frequency_khz radio.airtime_us
  sender receiver home phase seq channel flow hold_ms served turn later window slot backlog
  link.node link.home link.seq route.destination route.distance route.via route.seq
  request.destination request.neighbour request.seq number
  queue.flow queue.destination queue.backlog queue.returns
  offer.destination offer.backlog offer.level grant.destination grant.backlog grant.packets
  hop.next hop.destination progress.flow progress.destination progress.version progress.base
  gap.offset gap.rank gap.credits rival.flow rival.served rival.age_s]], base.DEC)
declare(ProtoField.uint32, "slots crc", base.HEX)
declare(ProtoField.uint8, "kind", base.DEC, KINDS)
declare(ProtoField.uint8, "radio.scheme scheme", base.DEC, SCHEMES)
declare(ProtoField.double, "radio.power_dbm power_dbm snr_db answered_db link.snr_db utility")
declare(ProtoField.bool, "plugin receipt is_crowded coded direct answer_now last_window retry link.sending link.receiving")
declare(ProtoField.bytes, "body progress.decoded")
tne.fields = fields

-- Takes a frame's fields in turn.
local Reader = {}
Reader.__index = Reader

function Reader:take(size)
  self.at = self.at + size
  return self.bytes(self.at - size, size)
end

function Reader:left()
  return self.stop - self.at
end

-- The whole range or, given a first bit and a count, those bits of it.
function Reader:put(name, range, ...)
  local value = select("#", ...) > 0 and range:bitfield(...) or range:uint()
  self.tree:add(fields[name], range, value)
  self.found[name] = self.found[name] or value
  return value
end

-- As in "flow:2 window:1".
function Reader:numbers(layout)
  for name, size in layout:gmatch("(%S+):(%d)") do
    self:put(name, self:take(tonumber(size)))
  end
end

function Reader:decibels(name)
  local range = self:take(1)
  self.tree:add(fields[name], range, range:int() / 2)
end

function Reader:rest(name, size)
  if size > 0 then
    self.tree:add(fields[name], self:take(size))
  end
end

function Reader:rows(title, count, row)
  local outer = self.tree
  for _ = 1, math.floor(count) do
    local from = self.at
    self.tree = outer:add(self.bytes(from, 1), title)
    if type(row) == "string" then self:numbers(row) else row(self) end
    self.tree:set_len(self.at - from)
  end
  self.tree = outer
end

local function link(r)
  r:numbers("link.node:2")
  local mixed = r:take(1)
  r:put("link.receiving", mixed, 0, 1)
  r:put("link.sending", mixed, 1, 1)
  r:put("link.home", mixed, 2, 6)
  r:decibels("link.snr_db")
  r:numbers("link.seq:1")
end

-- The rows of the distance vector. In a capture of version 1, each ends with a next hop.
local function route(r)
  if r.found["radio.version"] == 1 then
    r:rows("Route", 1, "route.destination:2 route.distance:2 route.via:2")
  elseif r.bytes(r.at + 4, 1):bitfield(0, 1) == 0 then
    r:rows("Route", 1, "route.destination:2 route.distance:2 route.seq:2")
  else
    r:rows("Request", 1, function(row)
      row:numbers("request.destination:2 request.neighbour:2")
      row:put("request.seq", row:take(2), 1, 15)
    end)
  end
end

local function progress(r)
  r:numbers("progress.flow:2 progress.destination:2 progress.version:4 progress.base:4")
  local bitmap, gaps = r:take(1):uint(), r:take(1):uint()
  r:rest("progress.decoded", bitmap)
  r:rows("Gap", gaps, "gap.offset:1 gap.rank:1 gap.credits:1")
end

local function reports(r, trailer)
  while r:left() > trailer do
    r:rows("Progress", 1, progress)
  end
end

local function flags(r, range)
  r:put("retry", range, 0, 1)
  r:put("last_window", range, 1, 1)
  r:put("answer_now", range, 2, 1)
end

local read = {}

function read.DIS(r)
  r:numbers("home:1 phase:2")
  r:rows("Link", r:left() / 5, link)
end

function read.SYN(r, invites)
  r:numbers("home:1 phase:2 seq:1")
  local links, routes, queues = r:take(1):uint(), r:take(1):uint(), r:take(1):uint()
  r:rows("Link", links, link)
  for _ = 1, routes do route(r) end
  r:rows("Queue", queues, "queue.flow:2 queue.destination:2 queue.backlog:2 queue.returns:1")
  reports(r, invites and 2 or 0)
  if invites then r:numbers("receiver:2") end
end

function read.RTS(r)
  r:numbers("home:1 receiver:2 channel:1 flow:2")
  local utility, role = r:take(4), r:take(1)
  r.tree:add(fields.utility, utility, utility:float())
  r:put("is_crowded", role, 0, 1)
  r:put("coded", role, 1, 1)
  r:put("turn", role, 2, 3)
  r:put("later", role, 5, 3)
  r:rows("Offer", r:left() / 6, "offer.destination:2 offer.backlog:2 offer.level:2")
  if r:left() > 0 then r:numbers("served:2") end
  if r:left() > 0 then r:numbers("scheme:1") end
end

function read.CTS(r, has_rival)
  r:numbers("home:1 receiver:2 channel:1 flow:2")
  r:decibels("snr_db")
  r:numbers("hold_ms:2")
  r:rows("Grant", r:take(1):uint(), "grant.destination:2 grant.backlog:2 grant.packets:2")
  reports(r, has_rival and 5 or 0)
  if has_rival then r:numbers("rival.flow:2 rival.served:2 rival.age_s:1") end
end

function read.DATA(r)
  local flow = r:take(2)
  if r:put("direct", flow, 0, 1) == 1 then r:put("coded", flow, 1, 1) end
  r:put("flow", flow, 2, 14)
  r:numbers("window:1")
  local mixed = r:take(1)
  flags(r, mixed)
  r:put("slot", mixed, 3, 5)
  r:rows("Hop", r:take(1):uint(), function(row)
    local next_hop = row:take(2)
    row:put("hop.next", next_hop)
    row:put("receiver", next_hop)
    row:numbers("hop.destination:2")
  end)
  r:rest("body", r:left())
end

function read.ACK(r)
  r:numbers("receiver:2 window:1")
  flags(r, r:take(1))
  r:decibels("snr_db")
  r:numbers("hold_ms:2 slots:4")
  if r:left() > 1 then r:numbers("backlog:2") end
  if r:left() > 0 then r:decibels("answered_db") end
end

function read.ROUTING(r, is_receipt)
  r:put("receipt", r.first, 4, 1)
  r:numbers("receiver:2 number:2")
  if not is_receipt then r:rest("body", r:left()) end
end

function tne.dissector(bytes, info, root)
  local tree = root:add(tne, bytes())
  local r = setmetatable({ bytes = bytes, at = 0, stop = bytes:len() - CRC_BYTES, found = {} }, Reader)
  r.tree = tree:add(bytes(0, 1), "Radio")
  r:numbers("radio.version:1 radio.channel:1 radio.sender:2 radio.frequency_khz:4 radio.airtime_us:4")
  local power = r:take(2)
  r.tree:add(fields["radio.power_dbm"], power, power:int() / 100)
  if r.found["radio.version"] >= 3 then r:numbers("radio.scheme:1") end
  r.tree:set_len(r.at)

  r.tree = tree
  local first = r:take(1)
  r.first = first
  local kind = KINDS[r:put("kind", first, 5, 3)]
  r:numbers("sender:2")
  if r:put("plugin", first, 1, 1) == 1 then
    r:numbers("receiver:2")
    r:rest("body", r:left())
  else
    if kind ~= "DATA" then r:decibels("power_dbm") end
    read[kind](r, first:bitfield(4, 1) == 1)
  end
  if r:left() ~= 0 then
    tree:add_expert_info(PI_MALFORMED, PI_ERROR, "The frame's length does not fit its fields")
  end
  tree:add_le(fields.crc, bytes(r.stop, CRC_BYTES))

  local found = r.found
  info.cols.protocol = "tne"
  info.cols.src = tostring(found.sender)
  info.cols.dst = (found.receiver or 0) == 0 and "all" or tostring(found.receiver)
  info.cols.info = kind .. " on channel " .. found["radio.channel"] .. (found.flow and ", flow " .. found.flow or "")
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, tne)
