"""make-hard-sample, with block substitutions and small inversions too. Aligners write each as many records."""

import sys
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader

from tests.support.helpers import SHARED

if __name__ == "__main__":
    sys.path.insert(0, str(SHARED / "tools"))
    loader = SourceFileLoader("make_hard_sample", str(SHARED / "tools/make-hard-sample"))
    tool = module_from_spec(spec_from_loader(loader.name, loader))
    sys.modules[loader.name] = tool
    loader.exec_module(tool)

    def block(genome, rng, at):
        return rng.randrange(10, 80), tool.novel(rng, rng.randrange(10, 80)), 0

    def small_inversion(genome, rng, at):
        length = rng.randrange(20, 200)
        return length, tool.reverse(genome.sequence[at : at + length]), 0

    tool.KINDS |= {"block_substitution": (6, tool.simple(block)), "small_inversion": (6, tool.simple(small_inversion))}
    tool.main()
