import control
import crom_fast as cf
import numpy as np
import pytest
from crom_fast.errors import InputError
from equations import eddy_currents, taut_string, tubular_reactor
from exported import case_of
from scipy import signal


@pytest.mark.parametrize("family", [eddy_currents, tubular_reactor, taut_string])
def test_its_step_response_is_the_models(family):
    model = cf.reduce(cf.Equation(**family(41)))
    ((name, (_, highest)),) = model.inputs.items()
    simulator = cf.Simulator(model, parameters={n: np.mean(e) for n, e in model.parameters.items()})
    simulator.set(**{name: highest / 2})
    simulator.run(3000)
    system, saved, responses = simulator.linearise(), simulator.state, []
    for share in (0.51, 0.49):  # a much smaller step would be lost in Newton's tolerance
        simulator.state = saved
        simulator.set(**{name: share * highest})
        responses.append(np.transpose([*simulator.run(100).outputs.values()]))
    expected = (responses[0] - responses[1]) / (0.02 * highest)
    assert system.dt == simulator.dt
    in_control = control.step_response(
        control.ss(system.A, system.B, system.C, system.D, system.dt),
        simulator.dt * np.arange(101),
        squeeze=False,
    )
    for found in (signal.dstep(system, n=101)[1][0], in_control.outputs[:, 0].T):
        assert (np.abs(found - expected).max(axis=0) < 0.01 * np.abs(expected).max(axis=0)).all()


def test_a_model_with_no_inputs_is_refused():
    model, values, _ = case_of("steady")
    with pytest.raises(InputError, match="no inputs"):
        cf.Simulator(model, parameters=values).linearise()
