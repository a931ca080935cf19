"""Average x(0) x(τ) over many short paths, each from a stationary start."""

from argparse import Namespace

from lagcount.artifacts.npz import write_record
from lagcount.ensemble import ensemble_average
from lagcount.errors import InputError
from lagcount.processes import make_process
from lagcount.scripting import mapping, new_parser, run
from lagcount.simulation import Simulation

parser = new_parser(__doc__, output="the ensemble.npz to write")
parser.add_argument("--process", type=mapping, required=True, help="'{model: ou, gamma: 0.1}'")
parser.add_argument("--simulation", type=mapping, default={}, help="'{dt: 0.01, seed: 1}'")
parser.add_argument("--paths", type=int, default=20_000)
parser.add_argument("--max-lag", type=int, default=50, help="in samples")


def main(arguments: Namespace) -> None:
    if min(arguments.paths, arguments.max_lag) < 1:
        raise InputError("--paths and --max-lag must be at least 1.")
    process, simulation = make_process(**arguments.process), Simulation.parse(arguments.simulation)
    size = {"paths": arguments.paths, "max_lag": arguments.max_lag}
    parameters = {
        "process": process.describe(),
        "simulation": simulation.stepping,
        "ensemble": size,
    }
    write_record(
        arguments.out, "ensemble", parameters, ensemble_average(process, simulation, **size)
    )


if __name__ == "__main__":
    run(main, parser)
