from hypothesis import given, settings
from hypothesis import strategies as st

from shoudang.reading.memory import InMemory
from shoudang.reading.tree import Tree

NAMES = ["a", "A", "档案", "..", ".", "", "C:", "a\\b", "Thumbs.db", "__MACOSX", "a ", "\0", "e\u0301", "é"]
STEPS = st.lists(st.tuples(st.integers(0, 6), st.sampled_from(NAMES), st.booleans()), max_size=25)


class Thorough(Tree):
    def _ordinary_place(self, path):
        return None


def described(tree):
    folders = [
        (
            folder.path,
            list(folder.folders),
            [(key, file.name, file.path) for key, file in folder.files.items()],
        )
        for folder in tree.root.walk()
    ]
    return folders, tree.faults, [file.path for file in tree.aside], tree.folder_count


@settings(max_examples=500)
@given(STEPS, st.sampled_from(["", "包.zip"]))
def test_the_short_cut_for_ordinary_names_changes_nothing(steps, top):
    trees, folders = [kind(top, top, deepest=3) for kind in (Tree, Thorough)], ["top"]
    for tree in trees:
        tree.add_folder("top")
    for back, name, is_folder in steps:
        parent = folders[-1 - back] if back < len(folders) else None
        path = name if parent is None else f"{parent}/{name}"
        folders += [path] * is_folder
        for tree in trees:
            tree.add_folder(path) if is_folder else tree.add_file(path, InMemory(b""))
    assert described(trees[0]) == described(trees[1])
