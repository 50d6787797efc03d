"""The split-head CFG of the DMV, and its trees as dependency trees (Blunsom and Cohn 2010, 3).

`native/tsg/symbol.h` lists the rules. A tree or fragment is a `Node`, and None is a frontier.
"""

import collections
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

START, HALF, MORE, GO, MIDDLE = range(5)
FRONTIER = -1


class Symbol(NamedTuple):
    kind: int = START
    side: int = 0
    head: int = 0
    dependent: int = 0

    def outcomes(self, words: int) -> int:
        return {HALF: 2, MORE: 2, MIDDLE: 1}.get(self.kind, words)

    def children(self, outcome: int) -> tuple["Symbol", ...]:
        """On either side, the child that is farther from the head comes first."""
        kind, side, head, dependent = self
        if kind == START:
            return Symbol(HALF, 0, outcome), Symbol(HALF, 1, outcome)
        if kind == GO:
            return Symbol(HALF, side, outcome), Symbol(MIDDLE, side, head, outcome)
        if kind == MIDDLE:
            return Symbol(HALF, 1 - side, dependent), Symbol(MORE, side, head)
        return (Symbol(GO, side, head),) * outcome

    def label(self, names: Sequence[str]) -> str:
        if self.kind == START:
            return "S"
        head, letter = names[self.head], "LR"[self.side]
        if self.kind == MIDDLE:
            pair = [names[self.dependent], f"{head}*"]
            return f"M[{','.join(pair[:: 1 - 2 * self.side])}]"
        return f"{letter}{('', '*', '1')[self.kind - HALF]}[{head}]"


class Node(NamedTuple):
    symbol: Symbol
    outcome: int
    children: tuple["Node | None", ...]

    def rules(self) -> Iterator["Node"]:
        yield self
        for child in filter(None, self.children):
            yield from child.rules()

    def bracketed(self, names: Sequence[str]) -> str:
        """Children in the order of the sentence. A bare label is a substitution site."""
        pairs = zip(self.children, self.symbol.children(self.outcome), strict=True)
        parts = [child.bracketed(names) if child else below.label(names) for child, below in pairs]
        inside = " ".join(parts[:: 1 - 2 * self.symbol.side]) or names[self.symbol.head]
        return f"({self.symbol.label(names)} {inside})"


def from_heads(words: Sequence[int], heads: Sequence[int]) -> Node:
    """The CFG tree of a projective dependency tree."""
    dependents = collections.defaultdict(list)  # By head and side, nearest first.
    for word in sorted(range(len(words)), key=lambda word: abs(word + 1 - heads[word])):
        dependents[heads[word] - 1, int(word >= heads[word])].append(word)
    root = list(heads).index(0)
    top_down = [root]
    for word in top_down:
        top_down += dependents[word, 0] + dependents[word, 1]
    halves: dict[tuple[int, int], Node] = {}
    for word in reversed(top_down):
        for side in range(2):
            node = Node(Symbol(MORE, side, words[word]), 0, ())
            for other in dependents[word, side]:
                go = Symbol(GO, side, words[word])
                middle = Node(go.children(words[other])[1], 0, (halves[other, 1 - side], node))
                node = Node(
                    node.symbol, 1, (Node(go, words[other], (halves[other, side], middle)),)
                )
            halves[word, side] = node._replace(symbol=Symbol(HALF, side, words[word]))
    return Node(Symbol(), words[root], (halves[root, 0], halves[root, 1]))


def to_heads(tree: Node) -> tuple[list[int], list[int]]:
    """The words and heads of a complete CFG tree."""

    def subtree(word: int, *halves: Any) -> list[list]:
        """Entries of [word, its head's entry], in order. The subtree's own head has None."""
        own: list = [word, None]
        sides: list[list] = [[], []]
        for side, half in enumerate(halves):
            while half.outcome:
                go = half.children[0]
                outer, middle = go.children
                inner, half = middle.children
                entries = subtree(go.outcome, *(outer, inner)[:: 1 - 2 * side])
                next(entry for entry in entries if entry[1] is None)[1] = own
                sides[side] = entries + sides[1] if side else sides[0] + entries
        return [*sides[0], own, *sides[1]]

    entries = subtree(tree.outcome, *tree.children)
    position = {id(None): 0} | {id(entry): index for index, entry in enumerate(entries, 1)}
    return [entry[0] for entry in entries], [position[id(entry[1])] for entry in entries]


def encode(tree: Node, is_site: Callable[[], bool]) -> list[int]:
    """Cuts a tree into fragments, and lists their codes, each filling the oldest open site."""
    code: list[int] = []
    roots = [tree]
    for root in roots:
        pending = [root]
        while pending:
            node = pending.pop()
            if node is not root and is_site():
                code.append(FRONTIER)
                roots.append(node)
            else:
                code.append(node.outcome)
                pending += filter(None, reversed(node.children))
    return code
