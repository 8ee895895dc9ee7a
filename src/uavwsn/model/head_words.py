"""What the summary and the report say of the heads and their links."""

from collections.abc import Iterator, Sequence

from uavwsn.model.site import DoubtfulLink, TerrainEffect
from uavwsn.wording import count, some


def proof(found: int, lower_bound: int, effect: TerrainEffect | None = None) -> str:
    words = "optimal" if found == lower_bound else f"lower bound {lower_bound:,}"
    return f"{words} over {effect.bound_over}" if effect and effect.bound_over else words


def terrain_effect_lines(effect: TerrainEffect | None) -> Iterator[str]:
    if effect and effect.level_lost_links:
        lost = count(effect.level_lost_links, "link")
        if effect.more_heads > 0:
            fewer = count(effect.more_heads, "head")
            yield f"Level ground would need {fewer} fewer, but the hills would cut {lost} to those."
        else:
            yield f"The hills would cut {lost} to heads that are placed for level ground."
    yield from mast_savings(effect)


def mast_savings(effect: TerrainEffect | None) -> Iterator[str]:
    if effect is None or effect.more_heads <= 0 or not effect.saved_by_mast:
        return
    most = 0
    for mast_m, saved in sorted(effect.saved_by_mast.items()):
        if saved > most:
            yield f"{mast_m} m masts need {count(saved, 'head')} fewer (--mast {mast_m})."
            most = saved
    if not most:
        yield f"Masts of up to {max(effect.saved_by_mast)} m were tried, and saved no head."


def cure(link: DoubtfulLink) -> str:
    cures = []
    if link.other_head:
        cures.append(f"listing it under {link.other_head}")
    if link.mast_m:
        cures.append(f"a mast of {link.mast_m:g} m at {link.head}")
    if link.extra_head:
        cures.append("an extra head at {:.6f},{:.6f}".format(*link.extra_head))
    return ", or ".join(cures)


def doubts_warning(links: Sequence[DoubtfulLink], *, level_method: str | None) -> str:
    """`level_method` names what placed the heads, if that took the ground for level."""
    extra = len({link.extra_head for link in links if link.extra_head})
    words = (
        f"{count(len(links), 'sensor')} may not reach {'their heads' if links[1:] else 'its head'}"
        f": {some(link.sensor for link in links)}."
    )
    if level_method:
        return (
            f"{words} These links are lost, as {level_method} knows no hills: use --head-method"
            " cover."
        )
    if extra:
        return f"{words} heads.add_heads: true cures that with about {count(extra, 'more head')}."
    return f"{words} Other heads would hear them: correct the sensors column of the heads' file."
