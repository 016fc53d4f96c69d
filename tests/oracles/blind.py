"""The steps of a blind run, written slowly and literally, in float64."""

import math

import numpy as np
from scipy import fft, ndimage, stats

from pwmf.blind import spots
from pwmf.blind.spots import SPOT, TRACK

AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


def box_sum(planes, radius):
    side = 2 * radius + 1
    return ndimage.convolve(planes, np.ones((1, side, side)), mode="mirror")


def shifted(planes, dy, dx):
    height, width = planes.shape[1:]
    padded = np.pad(planes, ((0, 0), (2, 2), (2, 2)), "reflect")
    return padded[:, 2 + dy : 2 + dy + height, 2 + dx : 2 + dx + width]


def without_impulses(noisy, filtered, trust, sigma, p, softness, white):
    removed = noisy - filtered
    contrast = box_sum(filtered**2, 1) / 9 - (box_sum(filtered, 1) / 9) ** 2

    def soundness(spread):
        scale = np.sqrt(0.07 * contrast + 2 + np.maximum(spread, sigma**2))
        detail = (1 - p) * stats.t.pdf(removed, 9, scale=scale)
        return detail / (detail + p / 255)

    sound = 1 - min(1, 3 * math.sqrt(p)) * (1 - soundness(0))
    for _ in range(2):
        energy = sound * removed**2
        sound = soundness((box_sum(energy, 2) - energy) / (box_sum(sound, 2) - sound + 0.01))
    nearest = np.min([abs(shifted(noisy, *step) - noisy) for step in AROUND], axis=0)
    twin = np.exp(-(nearest**2) / (4 * (2 * sigma**2 + 2))) * max(1 - p / 0.005, 0)
    sound = (sound + (1 - sound) * twin) * trust
    if not sigma:
        relief = box_sum(contrast, 2) / 25 + 1e-6
        sound *= relief / (relief + 12 * p)
    drawn = _optical(noisy, filtered, sigma, softness, white) if softness else 0
    return filtered + np.maximum(sound, drawn) * removed, filtered + drawn * removed


def _optical(noisy, filtered, sigma, limit, white):
    removed, axes = noisy - filtered, [((0, -1), (0, 1)), ((-1, 0), (1, 0))]

    def height(step):
        return np.maximum(shifted(removed, *step) * np.sign(removed) - sigma / 2, 0)

    means = [np.sqrt(height(before) * height(after)) for before, after in axes]
    soft = np.maximum(np.min(means, 0), np.max(means, 0) / 2) > limit * abs(removed)
    bright = white + 2 * sigma
    company = np.all(
        [np.any([shifted(noisy, *offset) > bright for offset in axis], 0) for axis in axes], 0
    )
    beside = np.any(
        [shifted(filtered, *offset) > 2 * bright for axis in axes for offset in axis], 0
    )
    rises = [[(shifted(noisy, *offset) - filtered) / removed for offset in axis] for axis in axes]
    shared = np.max(rises, 1).min(0) > 0.5
    return (abs(removed) > 4 * sigma) & (soft | shared | company | beside)


def wiener(noisy, pilot, law, noise_power, lost, pilot_share):
    """Filter one plane, window by window."""
    noisy, pilot = (np.pad(plane, 12, "reflect") for plane in (noisy, pilot))
    total, mass = np.zeros((2, *noisy.shape))
    taper = np.sqrt(np.sin(np.pi * (np.arange(16) + 0.5) / 16))
    for top in range(0, len(noisy) - 15, 4):
        for left in range(0, noisy.shape[1] - 15, 4):
            window = np.s_[top : top + 16, left : left + 16]
            seen, clean = (fft.dctn(plane[window], norm="ortho") for plane in (noisy, pilot))
            variance = law.at(noisy[window].mean()) * noise_power
            own = clean**2 / variance
            own[0, 0] = 0
            ratio = 0.3 * own + 0.1 * ndimage.convolve(own, np.ones((3, 3)), mode="constant") + lost
            gain = ratio / (ratio + 1)
            kept = (1 - pilot_share) * gain * seen + pilot_share * clean
            kept[0, 0] = seen[0, 0]
            weights = np.outer(taper, taper) / (np.sum(gain**2) + 1)
            total[window] += weights * fft.idctn(kept, norm="ortho")
            mass[window] += weights
    return total[12:-12, 12:-12] / mass[12:-12, 12:-12]


def filled_pixel(plane, missing, y, x):
    """Return None if no direction has a known pixel on both sides."""
    known = {at: plane[at] for at in zip(*np.nonzero(~missing), strict=True)}
    window = {(r, c): v for (r, c), v in known.items() if max(abs(r - y), abs(c - x)) <= 3}
    guesses, errors = [], []
    for dy, dx in ((0, 1), (1, 0), (1, 1), (1, -1)):
        ahead, behind = (
            next((k for k in range(s, 9 * s, s) if (y + k * dy, x + k * dx) in known), 0)
            for s in (1, -1)
        )
        if ahead and behind:
            ends = [known[y + k * dy, x + k * dx] for k in (behind, ahead)]
            jump = (ends[1] - ends[0]) ** 2 / (ahead - behind)
            steps = [
                (window[r + dy, c + dx] - value) ** 2
                for (r, c), value in window.items()
                if (r + dy, c + dx) in window
            ]
            guesses.append(np.interp(0, (behind, ahead), ends))
            errors.append((ahead - behind) * np.mean(steps or [jump]) + jump / 4)
    return np.average(guesses, weights=np.power(errors, -2.0)) if guesses else None


def erase_spots(plane, criteria):
    """Return the erased plane and its marks."""
    plane, marks = plane.copy(), np.zeros(plane.shape, np.uint8)
    peaks = [
        (y, x, sign)
        for y, x in np.ndindex(plane.shape)
        for sign in (1, -1)
        if _is_peak(plane, y, x, sign, criteria)
    ]
    for y, x, sign in peaks:
        pending = [(y, x)]
        while pending:
            top = _climbed(sign * plane, pending.pop())
            level = np.median(_ground(plane, *top))
            heights = {
                at: sign * (plane[at] - level) for at in _window(plane, top, spots.REACH + 1)
            }
            deviation = _deviation(criteria, level)
            if marks[top] or not _is_beyond(plane[top], sign, criteria):
                continue
            kind, members = _judged(heights, top, level, sign, criteria)
            for at in members:
                plane[at], marks[at], heights[at] = level, kind, 0
            least = criteria.deviations * deviation
            pending += [
                place for at in members for place in _window(plane, at, 1) if heights[place] > least
            ]
    return plane, marks


def _deviation(criteria, level):
    return max(criteria.law.at(level) ** 0.5, 0.02 * (abs(level - 127.5) - 382.5))


def _is_beyond(value, sign, criteria):
    return sign * (value - 127.5) > 127.5 + criteria.margin


def _window(plane, centre, radius):
    rows, columns = (
        range(max(at - radius, 0), min(at + radius + 1, size))
        for at, size in zip(centre, plane.shape, strict=True)
    )
    return [(y, x) for y in rows for x in columns]


def _ground(plane, y, x):
    return np.pad(plane, 3, "reflect")[y : y + 7, x : x + 7].ravel()


def _is_peak(plane, y, x, sign, criteria):
    def clears(level):
        return sign * (plane[y, x] - level) > criteria.deviations * criteria.law.at(level) ** 0.5

    near = sorted((plane[at] for at in _window(plane, (y, x), 1)), reverse=sign < 0)
    if near[-1] != plane[y, x] or not clears(near[0]):
        return False
    return sum(map(clears, _ground(plane, y, x))) >= 24 and _is_beyond(plane[y, x], sign, criteria)


def _climbed(heights, at):
    for _ in range(spots.REACH):
        at = max([at, *_window(heights, at, 1)], key=heights.__getitem__)
    return at


def _judged(heights, top, level, sign, criteria):
    nothing, peak, deviation = (0, []), heights[top], _deviation(criteria, level)
    value = level + sign * peak

    def distance(at):
        return max(abs(at[0] - top[0]), abs(at[1] - top[1]))

    def next_to(places, steps):
        beside = ((y + dy, x + dx) for y, x in places for dy, dx in steps)
        return [at for at in dict.fromkeys(beside) if at in heights]

    def within_reach(places):
        return [at for at in places if distance(at) <= spots.REACH]

    on_the_way = _deviation(criteria, level + sign * criteria.tail * peak)
    if peak < criteria.deviations * max(deviation, on_the_way):
        return nothing
    sides = [step for step in AROUND if 0 in step]
    corners = [step for step in AROUND if 0 not in step]
    high, core = {at for at in heights if heights[at] > spots.CORE_SHARE * peak}, [top]
    for at in core:
        core += [
            place
            for place in within_reach(next_to([at], sides + corners))
            if place in high - {*core}
        ]
    small = len(core) <= spots.LARGEST_CLUSTER
    thick = sum(high.issuperset(next_to([at], sides)) for at in core) >= spots.LEAST_INNER
    if (thick and not small) or spots.CORE_SHARE * max(map(heights.get, core)) > peak:
        return nothing
    whole = all(distance(at) <= spots.REACH for at in high.intersection(next_to(core, AROUND)))
    kind = SPOT if whole and small else TRACK
    if kind == TRACK and (peak < criteria.track_deviations * deviation or sign < 0):
        return nothing
    if sign < 0 and len(core) > 1 and value > criteria.darkest - criteria.deviations * deviation:
        return nothing
    around = sorted(abs(h) for at, h in heights.items() if distance(at) <= 3 and at not in core)
    texture = around[int(spots.TEXTURE_QUANTILE * len(around))] - deviation
    contrast = spots.WITHIN_THE_SIGNAL if 0 <= value <= 255 else spots.OUTSIDE_IT
    if peak * criteria.sensitivity < contrast * min(len(core), spots.LARGE_CORE) * texture:
        return nothing

    def softness(y, x):
        axes = [[(y, x - 1), (y, x + 1)], [(y - 1, x), (y + 1, x)]]
        known = [[max(heights[at], 0) + deviation for at in axis if at in heights] for axis in axes]
        products = [np.prod(pair) for pair in known if len(pair) == 2] or [np.prod(known)]
        return math.sqrt(min(products)) / heights[y, x]

    if np.mean([softness(*at) < criteria.softness for at in core]) <= 0.5:
        return nothing
    rim = [at for at in within_reach(next_to(core, sides)) if at not in core]
    saturated = [at for at in core if sign > 0 and level + heights[at] > criteria.ceiling - 0.01]
    spills = max(map(heights.get, rim)) > 0.05 * peak + criteria.deviations * deviation
    is_cut = any(len(next_to([at], sides)) < 4 for at in core)
    if len(saturated) * (2 if is_cut else 1) >= spots.LEAST_PLATEAU and spills:
        return nothing
    if len(core) > 2 and peak > spots.WINGS_FROM * deviation:
        return kind, [*dict.fromkeys([*core, *rim, *within_reach(next_to(core, corners))])]
    return kind, core
