import math

import pytest

import symseir
from symseir import InputError
from symseir.api.model import system_of
from tests.support import SAVED_AS, stepper

CLEAN = "t,beta\n0,0.5\n3,0.25\n10,1.5\n"


@pytest.fixture
def decay(write):
    def build(data, options=""):
        write("data.csv", data)
        series = f'beta = {{ file = "data.csv", column = "beta"{options} }}'
        return symseir.load_model(
            write(
                "m.toml",
                f't_end = 10\n[initial]\nx = 1\n[flows]\n"x ->" = "beta*x"\n[series]\n{series}',
            )
        )

    return build


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((save(CLEAN), "") for save in SAVED_AS.values()),
        ("Contacts in Gyõr; 2020\n\nT;BETA\n0;0,5\n\n3;0,25\n;\n10;1,5\n".encode("cp1252"), ""),
        ("note\tBeta\tDay\na\t0.5\t0\nb\t25%\t3\nc\t1.5\t10\n", ""),
        ("date,beta\n2020-03-10,0.5\n2020-03-13,0.25\n2020-03-20,1.5\n", ", start = 2020-03-10"),
        ("date,beta\n3/10/2020,0.5\n3/13/2020,0.25\n3/20/2020,1.5\n", ', start = "2020-03-10"'),
        ("Datum;beta\n01.02.2020;0,5\n04.02.2020;0,25\n11.02.2020;1,5\n", ", start = 2020-02-01"),
    ],
)
def test_spreadsheets_read_like_a_clean_file(data, options, decay):
    assert system_of(decay(data, options)).series == system_of(decay(CLEAN)).series


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("t,beta\n0,1\n5,1\n4,1\n10,1\n", "row 4 is earlier than row 3"),
        ("t,beta\n0,1\n5,1\n5,2\n10,1\n", "row 4 repeats"),
        ("t,beta\n0,1\n9,1\n", "row 3: the series ends at t = 9"),
        ("t,beta\n0,1\n5,high\n10,1\n", "row 3: 'high'"),
        ("date,beta\n01/01/2020,1\n01/02/2020,1\n", "row 3: the date '01/02/2020' is ambiguous"),
        ("t,bta\n0,1\n10,1\n", "Did you mean 'bta'"),
    ],
)
def test_faults_name_the_row(data, message, decay):
    with pytest.raises(InputError, match=f"data.csv: .*{message}"):
        decay(data, ", start = 2020-01-01")


@pytest.mark.parametrize(("kind", "integral"), [("step", 3.25), ("linear", 7.25)])
def test_the_order_is_kept_across_jumps_and_kinks(kind, integral, decay):
    model = decay(CLEAN, f', interpolation = "{kind}"')
    module = stepper(model, "ssprk33")
    coarse, fine = (
        module.solve(dt=dt)[1][-1][0] / math.exp(-integral) - 1 for dt in (0.014, 0.007)
    )
    assert math.log2(coarse / fine) == pytest.approx(3, abs=0.1)
    assert 3 in module.solve(dt=0.4)[0]
    assert symseir.bound(model).dt_star.exact == "2/3"
    assert float(symseir.reference(model, 20).values["x"]) == pytest.approx(
        math.exp(-integral), rel=1e-14
    )
