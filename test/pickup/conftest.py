from support.pickup_fixtures import head, make_rig, pipe, rig_with_head, visit

__all__ = ["head", "make_rig", "pipe", "rig_with_head", "visit"]
