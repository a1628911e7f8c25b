"""Reading one sweep as a plan would."""

from rangectl.formats import sweep
from rangectl.formats.band import Band
from rangectl.formats.sweep_files import read_blocks


def read_whole(path, parameter="S21", port="a", columns=()):
    """Its frequencies, its values and its origin."""
    band = Band()
    block, name = sweep.chosen_block(read_blocks(path, columns), parameter.upper(), port)
    values, origin = sweep.read_sweep(block, name, band)
    return band.frequency_hz, values, origin


def read_sweep(path, parameter="S21"):
    return read_whole(path, parameter)[:2]
