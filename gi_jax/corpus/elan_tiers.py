"""An ELAN file as tiers of annotations, each tied to its parent."""

import bisect
import collections
import dataclasses
import functools
from collections.abc import Iterator

from gi_jax.corpus import markup
from gi_jax.corpus.streams import Member
from gi_jax.errors import InputError

MOST_ANNOTATIONS, MOST_TIERS, _MOST_CHARACTERS, _MOST_DEPTH = 1_000_000, 1000, 64 << 20, 20


@dataclasses.dataclass(slots=True, eq=False)
class Annotation:
    line: int
    value: str
    name: str
    reference: str
    previous: str
    slots: tuple[str, str]
    parent: "Annotation | None" = None
    start: int | None = None
    end: int | None = None


@dataclasses.dataclass(eq=False)
class Tier:
    name: str
    kind: str
    speaker: str
    parent_name: str
    annotations: list[Annotation] = dataclasses.field(default_factory=list)
    parent: "Tier | None" = None
    children: list["Tier"] = dataclasses.field(default_factory=list)

    @functools.cached_property
    def values(self) -> list[str]:
        return [own.value for own in self.annotations if own.value]

    @functools.cached_property
    def by_parent(self) -> dict[Annotation | None, list[Annotation]]:
        """In the order of their chain of links, or else of the file."""
        groups, ordered = collections.defaultdict(list), {}
        for own in self.annotations:
            groups[own.parent].append(own)
        for parent, group in groups.items():
            following, chain = {own.previous: own for own in group}, [""]
            found = []
            while chain[-1] in following:
                found.append(following.pop(chain[-1]))
                chain.append(found[-1].name)
            ordered[parent] = found if len(found) == len(group) else group
        return ordered

    @functools.cached_property
    def divides(self) -> bool:
        """Whether some annotation of its parent has several of its own."""
        return bool(self.parent) and any(len(own) > 1 for key, own in self.by_parent.items() if key)

    def ancestors(self) -> Iterator["Tier"]:
        if self.parent:
            yield self.parent
            yield from self.parent.ancestors()

    def beside(self) -> list["Tier"]:
        """The other tiers that annotate the same units, one to one."""
        top = self
        while top.parent and not top.divides:
            top = top.parent
        found = [top]
        for own in found:
            found += [child for child in own.children if not child.divides]
        return [own for own in found if own is not self]

    def under(self, tier: "Tier", annotation: Annotation) -> list[Annotation]:
        """This tier's annotations that belong with one of another tier, through their parents."""
        path, own = [self, *self.ancestors()], annotation
        for above in (tier, *tier.ancestors()):
            if above in path:
                found = [own]
                for below in reversed(path[: path.index(above)]):
                    found = [child for parent in found for child in below.by_parent.get(parent, ())]
                return found
            if own.parent is None:
                break
            own = own.parent
        return []


def _link_by_time(tier: Tier, parent: Tier) -> None:
    """A word that has no time of its own starts where the word before it ends."""
    timed = sorted(
        (own for own in parent.annotations if own.start is not None), key=lambda own: own.start or 0
    )
    starts = [own.start or 0 for own in timed]
    by_start = {own.slots[0]: own for own in parent.annotations}
    by_end: dict[str, Annotation | None] = {}
    for own in tier.annotations:
        if own.reference:
            continue
        own.parent = by_start.get(own.slots[0]) or (
            by_end.get(own.slots[0]) if own.start is None else None
        )
        if not own.parent and own.start is not None and (place := bisect.bisect(starts, own.start)):
            own.parent = timed[place - 1]
        by_end[own.slots[1]] = own.parent


def read_tiers(member: Member, encoding: str | None) -> list[Tier]:
    tiers: dict[str, Tier] = {}
    times: dict[str, int] = {}
    count = size = 0
    wanted = ("TIME_SLOT", "ALIGNABLE_ANNOTATION", "REF_ANNOTATION")
    for element, ancestors in markup.elements(
        member, encoding, lambda path: path[-1].tag in wanted
    ):
        get, value = element.get, " ".join(own.text for own in element.find("ANNOTATION_VALUE"))
        count, size = count + 1, size + len(value) + sum(map(len, element.attributes.values()))
        if count > MOST_ANNOTATIONS or size > _MOST_CHARACTERS or len(tiers) > MOST_TIERS:
            raise InputError(
                f"{member.name}:{element.line}: it has more than {MOST_ANNOTATIONS} annotations, "
                f"{MOST_TIERS} tiers or 64 MiB of text. Split the recording."
            )
        if element.tag == "TIME_SLOT" and get("TIME_VALUE").isdecimal():
            times[get("TIME_SLOT_ID")] = int(get("TIME_VALUE")[:15])
        elif element.tag != "TIME_SLOT" and (
            of := next((own for own in ancestors if own.tag == "TIER"), None)
        ):
            if (key := of.get("TIER_ID")) not in tiers:
                kind, speaker = of.get("LINGUISTIC_TYPE_REF"), of.get("PARTICIPANT")
                tiers[key] = Tier(key, kind, speaker, of.get("PARENT_REF"))
            tier = tiers[key]
            links = get("ANNOTATION_ID"), get("ANNOTATION_REF"), get("PREVIOUS_ANNOTATION")
            slots = get("TIME_SLOT_REF1"), get("TIME_SLOT_REF2")
            tier.annotations.append(Annotation(element.line, value, *links, slots))
    by_name = {own.name: own for tier in tiers.values() for own in tier.annotations}
    placed = [tier for tier in tiers.values() if tier.parent_name not in tiers]
    for tier in placed:  # From the top down, so that a loop of parents is never entered.
        for own in tier.annotations:
            own.start, own.end = map(times.get, own.slots)
            own.parent = by_name.get(own.reference) if tier.parent else None
        if tier.parent:
            _link_by_time(tier, tier.parent)
        for own in tier.annotations:
            if own.parent and own.reference:
                own.start, own.end = own.parent.start, own.parent.end
        for child in tiers.values():
            if child.parent_name == tier.name and len(list(tier.ancestors())) < _MOST_DEPTH:
                child.parent = tier
                tier.children.append(child)
                placed.append(child)
    return [tier for tier in placed if tier.values or tier.children]
