import pytest

from tests.fuzzing import CASES, fault, write_originals


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    write_originals(folder := tmp_path_factory.mktemp("originals"))
    return folder


@pytest.mark.parametrize("case", range(len(CASES)), ids=[f"{name} {command.split()[0]}" for name, command in CASES])
def test_a_mutated_file_gives_a_result_or_a_message(originals, tmp_path, case):
    for seed in range(case, 5 * len(CASES), len(CASES)):
        assert fault(originals, seed, tmp_path / str(seed)) is None
