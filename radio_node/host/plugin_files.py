"""Giving plugins their files on the machine that runs them, which need not be the controller's."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from radio_node.extensions.loading import ENTRY, Plugins, Source, load, path_of
from radio_node.extensions.parts import FAULTS, PluginError, blamed
from radio_node.host import plugin_reads


def _is_in_place(source: Source) -> bool:
    """Say whether a plugin is at its own path, with its data as it was. Its code runs from memory in any case."""
    data = {name: content for name, content in source.files.items() if name and not name.endswith(".py")}
    try:
        return Path(source.path).exists() and all(
            Path(source.path, name).read_bytes() == content for name, content in data.items()
        )
    except OSError:
        return False


def _copied(source: Source, folder: str) -> Source:
    copy = source._replace(path=str(Path(folder, Path(source.path).name)))
    for name, content in source.files.items():
        path = Path(path_of(copy.path, name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return copy


def _by_name(reads: Mapping[str, str | None]) -> dict[str, str]:
    return {Path(path).name: path for path, digest in reads.items() if digest}


def _refuse_absent_files(name: str, source: Source) -> None:
    """Load a plugin, and raise PluginError if it goes without a file that it read on the controller."""
    fault = None
    try:
        load(source)
    except FAULTS as error:
        fault = blamed(error, {name: source})
    found = _by_name(plugin_reads.files_read())
    for file, path in _by_name(source.reads).items():
        # A module may be installed here.
        if file not in found and (fault or not file.endswith(".py")) and not Path(path).exists():
            raise PluginError(
                f"{Path(source.path).name} reads {path}, which is not on this machine. Put both in one folder, with "
                f"the plugin as {ENTRY}, and give --plugin that folder. It is then sent along, and the plugin finds "
                "its files beside `__file__`."
            )
    if fault:
        raise fault


def outside_reads(plugins: Plugins) -> plugin_reads.Reads:
    """Give what the plugins have read, but for their own files, which their own hashes cover."""
    folders = [Path(source.path).resolve() for source in plugins.values()]
    own = {
        folder / name
        for folder, source in zip(folders, plugins.values(), strict=True)
        for name in source.files
    }
    own |= {parent for path in own for parent in path.parents if any(map(parent.is_relative_to, folders))}
    return {
        path: digest for path, digest in plugin_reads.files_read().items() if Path(path).resolve() not in own
    }


@contextmanager
def placed(plugins: Plugins) -> Iterator[Plugins]:
    """Give the plugins at paths that have their files, for one run, and begin the record of what they read."""
    with ExitStack() as held:
        found = dict(plugins)
        if plugins:
            plugin_reads.begin()
        for name, source in plugins.items():
            sys.path += [folder for folder in source.search_path if folder not in sys.path]
            if not _is_in_place(source):
                found[name] = _copied(source, held.enter_context(TemporaryDirectory(prefix="tne-plugin-")))
            if source.reads:
                _refuse_absent_files(name, found[name])
        yield found
