"""Decides for each new segment: keep it, leave it out, or start again because of a change.

A segment that stands out from the last kept ones is *held*, and so are those after it, until it is
clear what happened. If the signal comes back, it was a disturbance. If it settles elsewhere, it was
a change. If only one band keeps standing out, that band is restless and is no longer used.
What is too slight to show in one segment is found by looking back over the kept ones.

Times are counted in segments. `patience` is how long a new state must last to count as one.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from livecal.estimation.diagnosis.wander import Wander
from livecal.estimation.lazy import cached_property
from livecal.estimation.spectrum.averaged import Span, clipped, merged
from livecal.estimation.stream.average import Average
from livecal.estimation.stream.bands import DRIVE, Bands, Level, Table, find_layout
from livecal.estimation.stream.changes import LEAST_SPECTRA, Change, Episodes
from livecal.estimation.stream.drive_changes import DriveScatter
from livecal.estimation.stream.history import (
    Block,
    append_within_limit,
    joined,
    newest,
    segments_in,
)
from livecal.estimation.stream.trend import drive_swing, pace, wander
from livecal.physics.quantities import Array
from livecal.settings import Settings

_STANDS_OUT, _CLEARLY_NEARER, _AS_GOOD = 4.5**2, 10, 4  # each a chi-squared
# A chi-squared, for a young average and for an old one, which has more to lose by a false alarm.
_CERTAIN, _OLD = (5.0**2, 5.6**2), 128
_HINT = 11  # a chi-squared that one of the many comparisons now and then reaches by chance
_LEAST_DIFFERENCE = 0.06  # in power: one segment that is off by less harms no average
_REFERENCE = 32  # segments
_LOOKS_PER_PATIENCE = (2, 4)  # without a hint of a change, and with one
_MOST_SPARE = 8  # blocks
# In units of `patience`:
_LONGEST_HELD = 5  # a signal that settles nowhere has changed all the same
LONGEST_DISTURBANCE = 12
_RESTLESS_FOR, _RESTLESS_WITHIN = 1.5, 8
_MEMORIES_COMPARED = 3  # with `memory_s`: what is forgotten anyway is no ground for a reset
_MOST_RESTLESS = 1 / 3  # of the watched range, in ln f


class _Upcoming:
    """Bands that are laid out when first needed, which must be before the average changes."""

    def __init__(self, average: Average, settings: Settings, ignored: list[Span]) -> None:
        self._average, self._settings, self._ignored = average, settings, ignored

    @cached_property
    def bands(self) -> Bands | None:
        average = self._average
        layout = find_layout(average, self._settings, self._ignored) if average.blocks else None
        return Bands(layout, average) if layout else None


class Sorter:
    def __init__(self, average: Average, settings: Settings, patience: int) -> None:
        self._average, self._settings, self._patience = average, settings, patience
        self.bands: Bands | None = None
        self._upcoming: _Upcoming | None = None
        self._reference = Level(np.zeros(0), 0)
        self._held: list[Block] = []  # up to the last that stood out
        self._calm: list[Block] = []  # since then
        self._spare: deque[Block] = deque(maxlen=_MOST_SPARE)  # left out of a young average
        self._local: deque[tuple[int, list[Span]]] = deque(maxlen=_RESTLESS_WITHIN * patience)
        self._ignored: list[Span] = []  # the restless bins, even where the fit keeps them
        self._left_out = self._seen = self._next_review = self._drive_pauses = 0
        self._drive_scatter = DriveScatter()

    @property
    def held(self) -> int:
        """Segments that wait for a decision."""
        return segments_in(self._held) + segments_in(self._calm) if self._held else 0

    @property
    def disturbed(self) -> int:
        return self._left_out + self.held

    def count_disturbed(self, segments: int) -> None:
        self._left_out += segments

    def adopt(self, settings: Settings) -> None:
        """They count from the next time that the bands are laid out."""
        if settings.drive_hz != self._settings.drive_hz:
            self._drive_scatter = DriveScatter()
        self._settings = settings

    def aim(self) -> None:
        """Lay out the bands anew, for the average as it is now."""
        self._average.restless = self._ignored if self._settings.auto_exclude else []
        self.aim_soon()
        self._take_up_bands()

    def aim_soon(self) -> None:
        """New bands come into use with the next segment, so `prepare` can lay them out."""
        self._upcoming = _Upcoming(self._average, self._settings, self._ignored)

    def prepare(self) -> None:
        if self._upcoming and (bands := self._upcoming.bands):
            _ = bands.yardstick

    def _take_up_bands(self) -> None:
        if self._upcoming is None:
            return
        self.bands, self._upcoming, blocks = self._upcoming.bands, None, self._average.blocks
        if self.bands:
            # All are summed now. Later, their rounding would hang on when a result was asked for.
            for block in blocks:
                self.bands.totals(block)
            self._reference = self.bands.level(newest(blocks, _REFERENCE))
        else:
            self._release(self._held + self._calm)

    def see(self, block: Block) -> Change | None:
        """After a change, the held segments are in its `after` or nowhere."""
        self._seen += 1
        self._take_up_bands()
        average, bands = self._average, self.bands
        if bands is None:
            if average.blocks and bool(average.blocks[-1].spread) != bool(block.spread):
                words = "it began to move" if block.spread else "it became constant"
                return Change(words, list(average.blocks), [] if block.spread else [block])
            average.add(block)
            return None
        level = bands.level([block])
        if _stands_out(bands, level, self._reference):
            for each in (*self._calm, block):
                append_within_limit(self._held, each)
            self._calm = []
            if self._finds_restless(bands, level) or self._finds_better_start(bands, level):
                return None
        elif self._held:
            append_within_limit(self._calm, block)
        else:
            average.add(block)
            if bands.shows_drive and not average.has_stage:
                self._drive_scatter.add(level.mean[DRIVE], average.running.decay)
            return self._review(bands)
        return self._judge_held(bands)

    def wander(self, last_pace: Array | None) -> Wander | None:
        bands, average = self.bands, self._average
        if not (bands and average.blocks):
            return None
        found = wander(bands, bands.table(self._compared()), self._patience, last_pace)
        if not (found and bands.shows_drive):
            return found
        # At each end of a pause a segment was kept that holds too little of it to stand out.
        unseen = min(math.sqrt(_STANDS_OUT / bands.values[DRIVE]), 1)
        lost = self._drive_pauses * unseen / average.count
        swing = drive_swing(bands, bands.table(average.blocks))
        scatter = self._drive_scatter.excess(bands)
        return replace(found, drive=swing, drive_pauses=lost, drive_scatter=scatter)

    @property
    def _certain(self) -> float:
        young, old = _CERTAIN
        return young + (old - young) * min(self._average.count / _OLD, 1)

    def _compared(self) -> list[Block]:
        reach = max(_MEMORIES_COMPARED * self._average.memory, 2 * self._patience)
        blocks = self._average.blocks
        return blocks if reach > self._average.count else newest(blocks, reach)

    def _release(self, kept: Sequence[Block]) -> None:
        """Of the segments that wait, keep these and leave out the others."""
        self._left_out += self.held - segments_in(kept)
        if self.bands and self.bands.shows_drive:
            self._drive_pauses += any(self._lacks_drive(self.bands, b) for b in self._held)
        if self._average.count < self._patience:
            self._spare.extend(b for b in self._held if b not in kept)
        self._held, self._calm = [], []
        for block in kept:
            self._average.add(block)

    def _lacks_drive(self, bands: Bands, block: Block) -> bool:
        level, usual = bands.level([block]), self._reference
        differs = bands.by_pool(level, usual, _LEAST_DIFFERENCE)[DRIVE] > _STANDS_OUT
        return bool(differs and level.mean[DRIVE] < usual.mean[DRIVE])

    def _judge_held(self, bands: Bands) -> Change | None:
        if self._calm:
            back = self._nearer_to_reference(bands, self._calm, newest(self._held, self._patience))
            if back > _CLEARLY_NEARER:
                self._release(self._calm)
                return None
            if back > 0 and segments_in(self._calm) < self._patience:
                return None
        if self.held < self._patience:
            return None
        waiting, kept = self._held + self._calm, list(self._average.blocks)
        settled = self._settled(bands, waiting)
        level = bands.level(settled or newest(waiting, self._patience))
        if not settled:
            if self.held < _LONGEST_HELD * self._patience:
                return None
            return self._changed(Change(bands.describe(level, self._reference), kept, waiting[-1:]))
        if not settled[-1].spread:
            return self._changed(Change("it became constant", kept, settled))
        fair = Bands(bands.layout, self._average, joined(newest(kept, self._patience) + settled))
        if fair.lasting(level, self._reference) < self._certain:
            self._release(settled)
        elif spans := self._local_spans(bands, level, self._reference):
            self._ignore(spans)
        else:
            blocks = self._compared() + settled
            episodes = Episodes(bands, bands.table(blocks), ongoing=True)
            return self._changed(episodes.change(int(np.argmax(episodes.evidence)), blocks))
        return None

    def _changed(self, change: Change) -> Change:
        self._held, self._calm = [], []
        return change

    def _nearer_to_reference(
        self, bands: Bands, calm: Sequence[Block], held: Sequence[Block]
    ) -> float:
        """Than to `held`, as a chi-squared, in the pool where those stand out most."""
        level, odd = bands.level(calm), bands.level(held)
        pool = np.argmax(bands.by_pool(odd, self._reference))
        known = Level(odd.mean, self._reference.segments)  # so that both distances count alike
        return float((bands.by_pool(level, known) - bands.by_pool(level, self._reference))[pool])

    def _settled(self, bands: Bands, waiting: Sequence[Block]) -> list[Block]:
        """The newest blocks that agree with each other, if they have lasted long enough."""
        last = newest(waiting, self._patience)
        if not all(block.spread for block in last):
            return [] if any(block.spread for block in last) else last
        own = Bands(bands.layout, self._average, like=joined(last))
        for index, block in enumerate(last if len(last) > 1 else ()):
            if _stands_out(own, own.level([block]), own.level(last[:index] + last[index + 1 :])):
                return []
        level, first = own.level(last), len(waiting) - len(last)
        while first and not _stands_out(own, own.level([waiting[first - 1]]), level):
            first -= 1
        return list(waiting[first:])

    def _finds_better_start(self, bands: Bands, level: Level) -> bool:
        """The first segments were kept unseen. They go if more of the later ones agree."""
        average = self._average
        if average.count >= self._patience or not self._held[-1].spread:
            return False
        own = Bands(bands.layout, average, like=self._held[-1])
        others = (*self._spare, *self._held)
        agreeing = [block for block in others if not _stands_out(own, own.level([block]), level)]
        if segments_in(agreeing) <= max(average.count, LEAST_SPECTRA - 1):
            return False
        self._left_out += self.held + average.count - segments_in(agreeing)
        self._held = []
        self._spare.clear()
        self._drive_scatter = DriveScatter()
        average.rebuild(agreeing)
        return True

    def _local_spans(self, bands: Bands, one: Level, other: Level) -> list[Span]:
        """The bins that alone make the difference, if the fit can spare them."""
        odd = bands.yardstick.local_noise(bands.by_band(one, other)) if bands.yardstick else None
        if odd is None or bands.by_pool(one, other, _LEAST_DIFFERENCE)[DRIVE] > _STANDS_OUT:
            return []
        f, spans = self._average.tapered().f, merged(bands.spans(odd))
        lost = sum(np.log(f[b - 1] / f[a]) for a, b in merged(self._ignored + spans))
        return spans if lost < _MOST_RESTLESS * np.log(f[-1] / f[0]) else []

    def _finds_restless(self, bands: Bands, level: Level) -> bool:
        if not (spans := self._local_spans(bands, level, self._reference)):
            return False
        self._local.append((self._seen, spans))
        since = self._seen - _RESTLESS_WITHIN * self._patience
        reach = spans[0][0] // 2, spans[-1][1] * 2
        near = [clipped(each, reach) for seen, each in self._local if seen > since]
        if sum(map(bool, near)) < _RESTLESS_FOR * self._patience:
            return False
        self._ignore([span for each in near for span in each])
        return True

    def _ignore(self, spans: list[Span]) -> None:
        """Stop using these bins. What was held only on their account is kept after all."""
        self._ignored = merged(self._ignored + spans)
        self.aim()
        if bands := self.bands:
            waiting, reference = self._held + self._calm, self._reference
            self._release(
                [b for b in waiting if not _stands_out(bands, bands.level([b]), reference)]
            )

    def _review(self, bands: Bands) -> Change | None:
        """Look back over the kept blocks."""
        average = self._average
        is_due = self._seen >= self._next_review
        if not is_due and average.count > _REFERENCE:
            return None
        blocks = self._compared()
        table, last = bands.table(blocks), newest(blocks, _REFERENCE)
        segments = segments_in(last)
        self._reference = Level(np.add.reduce(table.totals[-len(last) :]) / segments, segments)
        if not is_due or average.count <= self._patience or len(blocks) < 3:
            return None
        ongoing = Episodes(bands, table, ongoing=True)
        greatest = max(ongoing.evidence.tolist())
        self._next_review = self._seen + self._patience // _LOOKS_PER_PATIENCE[greatest > _HINT]
        if greatest < self._certain:
            return None
        return self._judge_evidence(bands, blocks, table, ongoing)

    def _judge_evidence(
        self, bands: Bands, blocks: list[Block], table: Table, ongoing: Episodes
    ) -> Change | None:
        """Some of the kept blocks differ from the others: is it a change, or has it passed?"""
        average = self._average
        # Weights from the earlier blocks alone follow their noise, so later ones would look high.
        if average.count < _OLD:
            bands = self.bands = Bands(bands.layout, average)
            ongoing = Episodes(bands, table, ongoing=True)
        clearest = int(np.argmax(ongoing.evidence))
        if ongoing.evidence[clearest] < self._certain:
            return None
        if spans := self._local_spans(bands, *ongoing.levels(clearest)):
            if ongoing.segments[clearest] >= _RESTLESS_FOR * self._patience:
                self._ignore(spans)
            return None
        evidence = ongoing.that_matter()
        best = int(np.argmax(evidence))
        if evidence[best] < self._certain:
            return None
        passed = Episodes(bands, table, ongoing=False)
        longest = min(LONGEST_DISTURBANCE * self._patience, average.count / 3)
        rivals = passed.that_matter() * (passed.segments <= longest)
        rival = int(np.argmax(rivals))
        if rivals[rival] > evidence[best] + _CLEARLY_NEARER:
            self._leave_out(blocks[passed.first[rival] : passed.stop[rival]])
        elif rivals[rival] < evidence[best] + _AS_GOOD and ongoing.segments[best] >= self._patience:
            return replace(ongoing.change(best, blocks), pace=pace(bands, table))
        return None

    def _leave_out(self, blocks: Sequence[Block]) -> None:
        average = self._average
        if segments_in(average.blocks) == average.count:  # else the blocks no longer hold it all
            self._left_out += segments_in(blocks)
            self._drive_scatter = DriveScatter()
            average.rebuild([b for b in average.blocks if b not in blocks])


def _stands_out(bands: Bands, one: Level, other: Level) -> bool:
    return bands.stands_out(one, other, _STANDS_OUT, _LEAST_DIFFERENCE)
