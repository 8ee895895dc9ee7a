"""The executor's table as a Mermaid diagram: PYTHONPATH=test python -m support.state_diagram"""

from collections import defaultdict

from uavwsn.fleet.executor.states import TRANSITIONS

# An event that leads to one state from more than this many gets one arrow, from a list of them.
_MOST_ARROWS = 3


def state_diagram():
    sources = defaultdict(list)
    for state, row in TRANSITIONS.items():
        for event, after in row.items():
            sources[event, after].append(state)
    arrows, lines = defaultdict(list), ["flowchart TD"]
    for (event, after), states in sources.items():
        if len(states) > _MOST_ARROWS:
            lines.append(f"    on_{event}([{_listed(states)}]) -. {event} .-> {after}")
        else:
            for state in states:
                arrows[state, after].append(event)
    lines[1:1] = [f"    {a} -- {', '.join(events)} --> {b}" for (a, b), events in arrows.items()]
    return "\n".join(lines)


def _listed(states):
    others = [state for state in TRANSITIONS if state not in states]
    if len(others) < len(states):
        return f"any but {', '.join(others)}"
    return ", ".join(states)


if __name__ == "__main__":
    print(state_diagram())
