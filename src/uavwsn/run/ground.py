"""The runs that hold a ground station: alone in the field, or with the whole fleet beside it."""

from dataclasses import replace

from uavwsn.errors import InputError
from uavwsn.model.roster import EVERYWHERE, Member, roster, simulation_host
from uavwsn.run.dds import field_environment, loopback_environment
from uavwsn.run.description import Run, checked_key_file
from uavwsn.run.flight import begin_flight, check_addresses, claim, resumed_flight
from uavwsn.run.job import Job
from uavwsn.run.options import FleetOptions, GroundOptions, StationOptions, addresses_in, flag_of
from uavwsn.run.processes import (
    GROUND_NODES,
    ONBOARD_NODES,
    Console,
    Nodes,
    check_params_file,
    field_process,
    may_be_aloft,
    rviz_process,
    settled,
)
from uavwsn.run.unsimulated import unsimulated_settings
from uavwsn.run.waking import check_wake_command, sped_up_warnings
from uavwsn.security.console_token import load_token
from uavwsn.sim.launch import choose_simulator, simulation_of

MAX_SPEEDUP = 100
# PX4's own simulations send here, one port for each vehicle.
_FIRST_EXTERNAL_PORT = 14540
_CARRYING_ON = (
    "Carrying on with the flight that was under way, on its own plan: a change to the scenario or"
    " its options does not apply to it. new_flight:=true begins another."
)


def _checked_console(options: GroundOptions) -> Console | None:
    if options.console:
        load_token(options.console_host, options.console_token_file)
        return Console(options.console_host, options.console_port, options.console_token_file)
    for name in ("console_host", "console_port", "console_token_file"):
        if getattr(options, name) != GroundOptions.model_fields[name].default:
            raise InputError(
                f"{flag_of(name)} ({name}:=) is for the console, which is off: leave it out, or"
                " give --console (console:=true)"
            )
    return None


def _notes(console: Console | None, *, resumed: bool, autostart: bool) -> list[str]:
    notes = [_CARRYING_ON] if resumed else []
    if not autostart:
        notes.append("Nothing takes off until you send `uavwsn command start`.")
    if console:
        notes.append(f"Console: http://{console.host}:{console.port}")
    return notes


def ground_station(job: Job, options: StationOptions) -> Run:
    key = checked_key_file(options.key_file, required=not options.no_key, opt_out="no_key:=true")
    console = _checked_console(options)
    viewers = [rviz_process(simulated=False)] if options.rviz else []
    resumed = None if options.new_flight else resumed_flight(options.out, job)
    plan = resumed[1] if resumed else job.make_plan()
    check_addresses(plan)
    notes = check_params_file(options.params_file, plan.scenario)
    folder = claim(options.out, simulated_heads=False)
    peers = addresses_in(options.peers) or plan.scenario.fleet.addresses
    env = field_environment(folder.state("ground") / "fastdds.xml", peers)
    eager = field_environment(folder.state("ground") / "fastdds-manager.xml", peers, eager=True)
    flight = resumed[0] if resumed else begin_flight(folder, plan)
    nodes = Nodes(folder, settled(plan), key, options.params_file)
    manager, *others = nodes.ground(
        flight,
        autostart=False,
        console=console,
        upload_host=EVERYWHERE,
        new_flight=options.new_flight,
        simulated_heads=False,
    )
    processes = [replace(manager, env=manager.env | eager), *others, *viewers]
    monitor = nodes.monitor(flight, keep_running=options.keep_running)
    notes += _notes(console, resumed=bool(resumed), autostart=False)
    return Run(folder, processes, env, notes, flight, monitor)


def whole_fleet(job: Job, options: FleetOptions) -> Run:
    """Every node on this machine, with DDS on loopback."""
    if not 0.1 <= options.speedup <= MAX_SPEEDUP:
        raise InputError(f"the speed-up is {options.speedup:g}: use 0.1 to {MAX_SPEEDUP}")
    simulator = choose_simulator(options.sim, options.firmware)
    simulated = simulator.name != "external"
    console = _checked_console(options)
    viewers = [rviz_process(simulated=simulated)] if options.rviz else []
    resumed = None if simulated or options.new_flight else resumed_flight(options.out, job)
    plan = resumed[1] if resumed else job.make_plan()
    members = roster(plan.scenario.fleet)
    real_heads = options.real_heads or plan.scenario.simulation.real_heads
    simulated_heads = not real_heads and (simulated or not any(h.address for h in plan.heads))
    wired = any((member.settings.link or "").startswith("serial:") for member in members)
    real = not simulated and (wired or not simulated_heads)
    key = checked_key_file(
        options.key_file, required=real and not options.no_key, opt_out="--no-key (no_key:=true)"
    )
    if not simulated_heads:
        check_addresses(plan)
    notes = check_params_file(options.params_file, plan.scenario)
    notes += unsimulated_settings(plan, simulator.name, simulated_heads=simulated_heads)
    notes += check_wake_command(
        options.wake_command, plan.scenario, simulated_heads=simulated_heads
    )

    folder = claim(options.out, simulated_heads=simulated_heads)
    flight = resumed[0] if resumed else begin_flight(folder, plan)
    simulation = simulation_of(
        simulator, plan, folder, speedup=options.speedup, headless=options.headless
    )
    nodes = Nodes(folder, settled(plan), key, options.params_file, simulation.speedup, simulated)
    autostart = simulated and not options.manual
    processes = nodes.ground(
        flight,
        autostart=autostart,
        console=console,
        upload_host=simulation_host(),
        pads_lowered_m=simulation.pads_lowered_m,
        new_flight=options.new_flight,
        simulated_heads=simulated_heads,
    )
    for member in members:
        processes += nodes.onboard(
            member.id,
            simulated_heads=simulated_heads,
            write_parameters=options.write_parameters,
            signing=options.signing,
            wake_command=options.wake_command,
            **_links(member, simulated, simulated_heads),
        )
    notes += [simulator.note, *simulation.notes]
    notes += _notes(console, resumed=bool(resumed), autostart=autostart)
    if simulated_heads:
        processes.append(field_process(folder, flight, simulation.speedup, key))
        if not simulated:
            notes.append("No head has an address, so the heads and their readings are simulated.")
    elif simulated:
        notes.append(
            f"The heads are real: they will delete what reaches {folder.root}, so keep it."
        )
        notes += sped_up_warnings(plan, simulation.speedup)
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
