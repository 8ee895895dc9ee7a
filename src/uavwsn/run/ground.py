"""The runs that hold a ground station: alone in the field, or with the whole fleet beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from uavwsn.errors import InputError
from uavwsn.model.roster import EVERYWHERE, Member, roster, simulation_host
from uavwsn.model.scenario import SimName
from uavwsn.run.dds import field_environment, loopback_environment
from uavwsn.run.description import GroundOptions, Run, checked_key_file, checked_params_file
from uavwsn.run.flight import begin_flight, check_addresses, claim, resumed_flight
from uavwsn.run.job import Job
from uavwsn.run.processes import (
    GROUND_NODES,
    ONBOARD_NODES,
    Nodes,
    field_process,
    may_be_aloft,
    rviz_process,
    settled,
)
from uavwsn.security.console_token import load_token
from uavwsn.sim.launch import choose_simulator, simulation_of

MAX_SPEEDUP = 100
# PX4's own simulations send here, one port for each vehicle.
_FIRST_EXTERNAL_PORT = 14540
_CARRYING_ON = "Carrying on with the flight that was under way. new_flight:=true begins another."


@dataclass(frozen=True)
class FleetOptions:
    sim: SimName | None = None
    firmware: Path | None = None
    speedup: float = 1.0
    headless: bool = False
    autostart: bool = True
    write_parameters: bool = False
    signing: bool = False
    real_heads: bool = False


def _check_console(options: GroundOptions) -> None:
    if options.console:
        load_token(options.console.host, options.console.token_file)


def _notes(options: GroundOptions, resumed: bool, autostart: bool) -> list[str]:
    notes = [_CARRYING_ON] if resumed else []
    if not autostart:
        notes.append("Nothing takes off until you send `uavwsn command start`.")
    if options.console:
        notes.append(f"Console: http://{options.console.host}:{options.console.port}")
    return notes


def ground_station(job: Job, options: GroundOptions, peers: Sequence[str] = ()) -> Run:
    key = checked_key_file(options.key_file, required=not options.no_key, opt_out="no_key:=true")
    _check_console(options)
    viewers = [rviz_process(simulated=False)] if options.rviz else []
    resumed = None if options.new_flight else resumed_flight(options.out, job)
    plan = resumed[1] if resumed else job.make_plan()
    check_addresses(plan)
    folder = claim(options.out, simulated_heads=False)
    env = field_environment(folder.state("ground") / "fastdds.xml", peers)
    eager = field_environment(folder.state("ground") / "fastdds-manager.xml", peers, eager=True)
    flight = resumed[0] if resumed else begin_flight(folder, plan)
    nodes = Nodes(folder, settled(plan), key, checked_params_file(options.params_file))
    manager, *others = nodes.ground(
        flight, autostart=False, console=options.console, upload_host=EVERYWHERE
    )
    processes = [replace(manager, env=manager.env | eager), *others, *viewers]
    monitor = nodes.monitor(flight, keep_running=options.keep_running)
    return Run(folder, processes, env, _notes(options, bool(resumed), False), flight, monitor)


def whole_fleet(job: Job, options: GroundOptions, fleet: FleetOptions) -> Run:
    """Every node on this machine, with DDS on loopback."""
    if not 0.1 <= fleet.speedup <= MAX_SPEEDUP:
        raise InputError(f"the speed-up is {fleet.speedup:g}: use 0.1 to {MAX_SPEEDUP}")
    simulator = choose_simulator(fleet.sim, fleet.firmware)
    simulated = simulator.name != "external"
    _check_console(options)
    viewers = [rviz_process(simulated=simulated)] if options.rviz else []
    params_file = checked_params_file(options.params_file)
    resumed = None if simulated or options.new_flight else resumed_flight(options.out, job)
    plan = resumed[1] if resumed else job.make_plan()
    members = roster(plan.scenario.fleet)
    real_heads = fleet.real_heads or plan.scenario.simulation.real_heads
    simulated_heads = not real_heads and (simulated or not any(h.address for h in plan.heads))
    wired = any((member.settings.link or "").startswith("serial:") for member in members)
    real = not simulated and (wired or not simulated_heads)
    key = checked_key_file(
        options.key_file, required=real and not options.no_key, opt_out="--no-key (no_key:=true)"
    )
    if not simulated_heads:
        check_addresses(plan)

    folder = claim(options.out, simulated_heads=simulated_heads)
    flight = resumed[0] if resumed else begin_flight(folder, plan)
    simulation = simulation_of(
        simulator, plan, folder, speedup=fleet.speedup, headless=fleet.headless
    )
    nodes = Nodes(folder, settled(plan), key, params_file, simulation.speedup, simulated)
    autostart = simulated and fleet.autostart
    processes = nodes.ground(
        flight,
        autostart=autostart,
        console=options.console,
        upload_host=simulation_host(),
        pads_lowered_m=simulation.pads_lowered_m,
    )
    for member in members:
        processes += nodes.onboard(
            member.id,
            simulated_heads=simulated_heads,
            write_parameters=fleet.write_parameters,
            signing=fleet.signing,
            **_links(member, simulated, simulated_heads),
        )
    notes = [simulator.note, *simulation.notes, *_notes(options, bool(resumed), autostart)]
    if simulated_heads:
        processes.append(field_process(folder, flight, simulation.speedup, key))
        if not simulated:
            notes.append("No head has an address, so the heads and their readings are simulated.")
    elif simulated:
        notes.append(
            f"The heads are real: they will delete what reaches {folder.root}, so keep it."
        )
    if not simulated and (resumed or any(may_be_aloft(folder, member.id) for member in members)):
        # One node's bad input must not take the other executors from their aircraft.
        processes = [replace(process, essential=False) for process in processes]
    processes += [*simulation.processes, *viewers]
    count = len(GROUND_NODES) + len(ONBOARD_NODES) * len(members)
    env = loopback_environment(folder.state("ground") / "fastdds.xml", count)
    monitor = nodes.monitor(flight, keep_running=options.keep_running)
    return Run(folder, processes, env, notes, flight, monitor)


def _links(member: Member, simulated: bool, simulated_heads: bool) -> dict[str, str]:
    host = simulation_host()
    if simulated:
        # Never the scenario's link, which may lead to a real aircraft.
        return {"link": f"udpin:{host}:{member.vehicle_port}"}
    link = member.settings.link or f"udpin:127.0.0.1:{_FIRST_EXTERNAL_PORT + member.index}"
    return {
        "link": link,
        "forward": f"udpout:{host}:{member.truth_port}" if simulated_heads else "",
    }
