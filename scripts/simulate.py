"""Simulate one realisation of a process."""

from argparse import Namespace

from lagcount.artifacts.series_file import write_series
from lagcount.processes import make_process
from lagcount.simulation.integrator import Simulation, stream
from lagcount.workflow.scripting import mapping, new_parser, run

parser = new_parser(__doc__, output="the series.npz to write")
parser.add_argument("--process", type=mapping, required=True, help="'{model: ou, gamma: 0.1}'")
parser.add_argument("--simulation", type=mapping, default={}, help="'{length: 1000, seed: 1}'")
parser.add_argument("--replicate", type=int, default=0, help="which realisation of this seed")


def main(arguments: Namespace) -> None:
    process = make_process(**arguments.process)
    simulation = Simulation.parse(arguments.simulation)
    parameters = {
        "process": process.describe(),
        "simulation": simulation.used_by(process),
        "mean": process.mean,
        "replicate": arguments.replicate,
    }
    chunks = stream(process, simulation, arguments.replicate)
    write_series(arguments.out, parameters, chunks, simulation.length)


if __name__ == "__main__":
    run(main, parser)
