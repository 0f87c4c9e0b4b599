"""The overflow curve of the 496-state 2-Burst/M/1 queue, by logarithmic reduction.

This is the peer for

    burstfit predict bench/two-burst.yaml --load 0.15 --service exponential \
        --buffer 1000,5000,10000,50000

It follows Latouche and Ramaswami, "A logarithmic reduction algorithm for
quasi-birth-death processes", and prints each buffer with its overflow.
"""

import itertools

import numpy as np

MEAN_RATE, BURSTINESS, BURST_PACKETS = 16280, 0.884, 9.1
ALPHA, THETA, PHASES = 1.4, 0.5, 30
LOAD, BUFFERS = 0.15, (1000, 5000, 10000, 50000)


def two_sources():
    """Return the generator and the arrival rates, on unordered pairs of states."""
    peak = MEAN_RATE / (1 - BURSTINESS)
    mean_on = BURST_PACKETS / peak
    entry = THETA ** np.arange(PHASES)
    entry /= entry.sum()
    ending = THETA ** (np.arange(PHASES) / ALPHA)
    ending *= (entry / ending).sum() / mean_on
    one = np.zeros((PHASES + 1, PHASES + 1))
    one[0, 1:] = entry * (1 - BURSTINESS) / (BURSTINESS * mean_on)
    one[1:, 0] = ending

    pairs = list(itertools.combinations_with_replacement(range(PHASES + 1), 2))
    number = {pair: i for i, pair in enumerate(pairs)}
    generator = np.zeros((len(pairs), len(pairs)))
    for i, pair in enumerate(pairs):
        for moves, stays in (pair, pair[::-1]):
            for to in np.flatnonzero(one[moves]):
                generator[i, number[min(to, stays), max(to, stays)]] += one[moves, to]
    generator -= np.diag(generator.sum(axis=1))
    return generator, peak * np.count_nonzero(pairs, axis=1)


def first_passage(up, local, down):
    """Return G, the state in which the queue first comes down one level."""
    n = len(local)
    higher, lower = np.hsplit(np.linalg.solve(-local, np.hstack([up, down])), 2)
    g, path = lower.copy(), higher.copy()
    while path.sum(axis=1).max() > 1e-12:
        back = np.eye(n) - higher @ lower - lower @ higher
        higher, lower = np.hsplit(np.linalg.solve(back, np.hstack([higher @ higher, lower @ lower])), 2)
        g += path @ lower
        path = path @ higher
    return g


def main():
    generator, rates = two_sources()
    n, link = len(rates), 2 * MEAN_RATE / LOAD
    up, down = np.diag(rates / link), np.eye(n)
    local = generator / link - up - down
    r = up @ np.linalg.inv(-local - up @ first_passage(up, local, down))

    balance = generator.copy()
    balance[:, 0] = 1
    tail = np.linalg.solve(balance.T, np.eye(n)[0])  # all levels together
    total = tail @ rates
    tails, power = {buffer: tail for buffer in BUFFERS}, r
    for bit in range(max(BUFFERS).bit_length()):
        power = power @ power if bit else power
        tails = {b: v @ power if b >> bit & 1 else v for b, v in tails.items()}
    for buffer, tail in tails.items():
        print(buffer, f"{tail @ rates / total:.5e}")


if __name__ == "__main__":
    main()
