"""The units that a heading may end in, each with its size in the unit that we work in."""

import math


def _spelt(sizes: dict[str, float]) -> dict[str, float]:
    return {spelling: size for spellings, size in sizes.items() for spelling in spellings.split()}


DEGREES = _spelt({"deg degs degree degrees decimal_degrees dd 度": 1, "rad radian radians": 180 / math.pi})
METRES = _spelt(
    {
        "m meter meters metre metres 米": 1,
        "km kilometers kilometres 千米 公里": 1000,
        "ft feet": 0.3048,
    }
)
SECONDS = _spelt(
    {
        "s sec secs second seconds 秒": 1,
        "ms milliseconds": 1e-3,
        "min mins minute minutes 分钟": 60,
        "h hr hrs hour hours 小时": 3600,
    }
)
MEGABITS = _spelt(
    {
        "bit bits": 1e-6,
        "kbit kbits kilobit kilobits": 1e-3,
        "mbit mbits megabit megabits": 1,
        "gbit gbits gigabit gigabits": 1e3,
        "tbit tbits terabit terabits": 1e6,
        "byte bytes": 8e-6,
        "kbyte kbytes kilobyte kilobytes": 8e-3,
        "mbyte mbytes megabyte megabytes": 8,
        "gbyte gbytes gigabyte gigabytes": 8e3,
        "tbyte tbytes terabyte terabytes": 8e6,
        "kib": 8e-6 * 2**10,
        "mib": 8e-6 * 2**20,
        "gib": 8e-6 * 2**30,
        "tib": 8e-6 * 2**40,
    }
)
BITS_OR_BYTES = ("kb", "mb", "gb", "tb")  # a capital B is not kept to reliably enough to settle a factor of 8
REVOLUTIONS_A_DAY = _spelt(
    {
        "rev/day revs/day rev/d": 1,
        "deg/day": 1 / 360,
        "deg/s": 86_400 / 360,
        "rad/day": 1 / math.tau,
        "rad/min": 1440 / math.tau,
        "rad/s": 86_400 / math.tau,
    }
)
