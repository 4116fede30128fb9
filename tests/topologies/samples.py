"""The chain 1-2-3 in each format that is imported, by the value of --format. Node 1 has the label "roof", if it can."""

SAMPLES = {
    "eel": "0 nem:1 pathloss nem:2,75\n0 nem:2 pathlossex nem:3,0:75,2410000000:80:81\n9 nem:1 pathloss nem:2,80\n"
    "0 nem:1 location gps 1,2,3\n0 nem:1 velocity 90,0,1\n",
    "ns2": "".join(f"$node_({n}) set X_ {200 * n}\n$node_({n}) set Y_ 0\n" for n in (1, 2, 3))
    + '$ns_ at 5 "$node_(1) setdest 9 9 1"\n',
    "bonnmotion": "#3D\n0 0 0 1 9 5 5 1\n0 550 0 1\n0 1100 0 1\n",
    "k7": '{"node_count": 3}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
    + "".join(
        f"2020-01-01,{a},{b},11,-70,{pdr},9\n" for a, b, pdr in ("121", "211", "231", "321", "130", "310")
    ),
    "graphml": '<graphml><key id="a" attr.name="snr"/><key id="b" attr.name="label"/><graph edgedefault="undirected">'
    '<node id="1"><data key="b">roof</data></node><edge source="1" target="2"><data key="a">30</data></edge>'
    '<edge source="2" target="3"><data key="a">30</data></edge><edge source="1" target="3"/></graph></graphml>',
    "gml": 'Creator "x"\ngraph [\n node [ id 1 label "roof" ] node [ id 2 label "Zürich" ] node [ id 3 ]\n'
    " edge [ source 1 target 2 pdr 1 ] edge [ source 1 target 2 pdr 0.2 ] edge [ source 2 target 3 pdr 1 ]\n]\n",
    "dot": '/* a */ strict digraph "g" {\n rankdir=LR; edge [dir=both]\n 1 [label="roof"]\n 2 -> {1 "3"} [color=red]\n'
    " subgraph s { 1:n -> 3 [style=invis] } // b\n}\n",
    "json": '{"nodes": [{"node_id": "1", "hostname": "roof"}], "links": ['
    '{"source": "1", "target": "2", "source_tq": 1, "target_tq": 0.9, "type": "wifi"},'
    '{"source": 2, "target": 3, "source_tq": 1, "target_tq": 1},'
    '{"source": "1", "target": "3", "source_tq": 1, "target_tq": 1, "type": "vpn"}]}',
    "csv": "from,to,Delivery (%),status\n1,2,100,up\n2,3,90,up\n1,3,100,down\n",
}
