from support.pickup_fixtures import ground, head, make_rig, pipe, rig_with_head, visit

__all__ = ["ground", "head", "make_rig", "pipe", "rig_with_head", "visit"]
