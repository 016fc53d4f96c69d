"""The steps of a blind run, written slowly and literally, in float64."""

import math

import numpy as np
from scipy import ndimage, stats

from pwmf.blind.spots import shape, verdict
from pwmf.blind.spots.criteria import SPOT, TRACK

AROUND = [(dy, dx) for dy in (-1, 0, 1) for dx in (-1, 0, 1) if dy or dx]


def box_sum(planes, radius):
    side = 2 * radius + 1
    return ndimage.convolve(planes, np.ones((1, side, side)), mode="mirror")


def shifted(planes, dy, dx):
    height, width = planes.shape[1:]
    padded = np.pad(planes, ((0, 0), (2, 2), (2, 2)), "reflect")
    return padded[:, 2 + dy : 2 + dy + height, 2 + dx : 2 + dx + width]


def recover_detail(noisy, filtered, trust, sigma, p, share, optical):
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
    drawn = _optical(noisy, sigma) if optical else 0
    beside = [abs(shifted(noisy, *step) - 127.5) for step in AROUND if 0 in step]
    drawn = np.where(np.max(beside, axis=0) > 382.5, 1, drawn)
    relief = box_sum(contrast, 2) / 25 + 1e-6
    kept = np.maximum(sound * relief / (relief + 6 * p * (sigma**2 + 2)), drawn)
    sound = np.maximum(sound, drawn)
    if sigma:
        spread = box_sum(sound * removed**2, 2).sum(0) / (box_sum(sound, 2).sum(0) + 0.01)
        noise = (1 + 0.4 / math.sqrt(len(noisy))) * sigma**2
        kept *= 1 - noise / np.maximum(spread, noise)
    return filtered + share * kept * removed, sound


def _optical(noisy, sigma):
    sharpness = 0
    for dy, dx in ((0, 1), (1, 0)):
        before, after = shifted(noisy, -dy, -dx), shifted(noisy, dy, dx)
        inner = (before + after) / 2
        outer = (shifted(noisy, -2 * dy, -2 * dx) + shifted(noisy, 2 * dy, 2 * dx)) / 2
        same_way = np.maximum((inner - outer) * np.sign(noisy - inner), 0)
        allowed = 2 * same_way + 0.35 * abs(after - before) + 1.5 * sigma
        sharpness = np.maximum(sharpness, abs(noisy - inner) / allowed)
    return np.clip(3 - 2 * sharpness, 0, 1)


def return_near_peaks(restored, removed, stable, least_peak):
    height = box_sum(stable, 1) / 9 - box_sum(stable, 4) / 81
    sharp = np.minimum(box_sum(np.clip(height / least_peak - 12, 0, 1), 1), 1) * removed
    zone = np.minimum(box_sum(np.clip(height / least_peak - 1, 0, 1), 3), 1)
    near = zone * (removed - sharp)
    return restored + sharp + box_sum(box_sum(near, 1), 1) / 81, removed - sharp - near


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
                at: sign * (plane[at] - level) for at in _window(plane, top, shape.REACH + 1)
            }
            deviation = max(criteria.noise.at(level) ** 0.5, 0.02 * (abs(level - 127.5) - 382.5))
            beyond = sign * (plane[top] - 127.5) > 127.5 + criteria.margin
            if marks[top] or (criteria.beyond_only and not beyond):
                continue
            kind, members = _judged(heights, top, deviation, sign, beyond, criteria)
            for at in members:
                plane[at], marks[at], heights[at] = level, kind, 0
            least = criteria.deviations * deviation
            pending += [it for at in members for it in _window(plane, at, 1) if heights[it] > least]
    return plane, marks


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
        return sign * (plane[y, x] - level) > criteria.deviations * criteria.noise.at(level) ** 0.5

    near = sorted((plane[at] for at in _window(plane, (y, x), 1)), reverse=sign < 0)
    if near[-1] != plane[y, x] or not clears(near[0]):
        return False
    beyond = sign * (plane[y, x] - 127.5) > 127.5 + criteria.margin
    return sum(map(clears, _ground(plane, y, x))) >= 24 and (beyond or not criteria.beyond_only)


def _climbed(heights, at):
    for _ in range(shape.REACH):
        at = max([at, *_window(heights, at, 1)], key=heights.__getitem__)
    return at


def _judged(heights, top, deviation, sign, beyond, criteria):
    nothing, peak, halo = (0, []), heights[top], criteria.halo

    def distance(at):
        return max(abs(at[0] - top[0]), abs(at[1] - top[1]))

    def next_to(places, steps):
        beside = ((y + dy, x + dx) for y, x in places for dy, dx in steps)
        return [at for at in dict.fromkeys(beside) if at in heights]

    def within_reach(places):
        return [at for at in places if distance(at) <= shape.REACH]

    skew = criteria.deviations * criteria.noise.gain / 4 * (sign > 0)
    if peak < criteria.deviations * (deviation + skew):
        return nothing
    sides = [step for step in AROUND if 0 in step]
    corners = [step for step in AROUND if 0 not in step]
    high, core = {at for at in heights if heights[at] > verdict.CORE_SHARE * peak}, [top]
    for at in core:
        core += [it for it in within_reach(next_to([at], sides + corners)) if it in high - {*core}]
    small = len(core) <= shape.LARGEST_CLUSTER
    thick = any(high.issuperset(next_to([at], AROUND)) for at in core)
    if (thick and not small) or verdict.CORE_SHARE * max(map(heights.get, core)) > peak:
        return nothing
    ground = np.abs([h for at, h in heights.items() if distance(at) <= 3 and at not in core])
    limit = peak / criteria.contrast * (2 if beyond and len(core) <= 2 else 1)
    if np.mean(ground <= limit) < verdict.CALM_SHARE:
        return nothing
    whole = all(distance(at) <= shape.REACH for at in high.intersection(next_to(core, AROUND)))
    kind = SPOT if whole and small else TRACK
    if kind == TRACK and (peak < criteria.track_deviations * deviation or not (sign > 0 or beyond)):
        return nothing
    flank = (min(map(heights.get, next_to([top], sides))) + deviation / 2) / peak
    lone = verdict.LONE_RIM if len(core) == 1 else 1
    if kind == SPOT and verdict.STAR_FLANK * lone * halo < flank < verdict.FLAT_TOP:
        return nothing
    rim = [at for at in within_reach(next_to(core, sides)) if at not in core]
    ordered, mean = sorted(map(heights.get, rim)), np.mean([*map(heights.get, core)])
    low, upper = (ordered[int(it * len(rim))] for it in (verdict.LOW_RIM, verdict.HIGH_RIM))
    certain = peak > criteria.towering or sum([beyond, len(core) <= 2, criteria.riddled]) >= 2
    if low + deviation / 2 > lone * halo * mean and not (
        certain and flank < verdict.CLIFF_FLANK * halo
    ):
        return nothing
    if not certain:
        crisp = upper - deviation < verdict.CRISP_RIM * halo * mean and len(core) <= 4
        doubtful = kind == TRACK or (len(core) > 2 and not crisp)
        radius = shape.REACH if doubtful else 3
        rest = np.abs([h for at, h in heights.items() if distance(at) <= radius and at not in core])
        uneven = (rest.mean() - deviation) * verdict.DOUBT * criteria.contrast > peak
        limit = max(verdict.ALIKE_SHARE * peak, verdict.ALIKE_DEVIATIONS * deviation)
        if np.sum(rest > limit) > 1 + 2 * doubtful or (doubtful and uneven):
            return nothing
    if len(core) > 2 and peak > verdict.WINGS_FROM * deviation:
        return kind, [*dict.fromkeys([*core, *rim, *within_reach(next_to(core, corners))])]
    return kind, core
