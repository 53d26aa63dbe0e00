"""Our modules give PyTorch the keyword `safe_inf`, and other people's code must not notice."""

import pickle
import pickletools

import pytest
import torch

import hmm  # noqa: F401

X = torch.arange(6.0).view(2, 3)
NAMES = "logsumexp", "logaddexp"


def add_in_every_way(x):
    functions = torch.logsumexp(x, 0) + torch.logaddexp(x[0], x[1])
    return functions + x.logsumexp(0) + x[0].logaddexp(x[1])


class Pooling(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.pool = torch.logsumexp

    def forward(self, x):
        return self.pool(x, 0)


@pytest.mark.filterwarnings("ignore:.*torch.jit.script")
@pytest.mark.parametrize("convert", [torch.jit.script, torch.fx.symbolic_trace])
def test_other_code_can_still_be_scripted_and_traced(convert):
    for code in add_in_every_way, Pooling():
        assert torch.equal(convert(code)(X), code(X))


@pytest.mark.parametrize("owner", [torch, torch.Tensor])
@pytest.mark.parametrize("name", NAMES)
def test_the_functions_are_pickled_under_pytorchs_own_names(owner, name):
    function = getattr(owner, name)
    pickled = pickle.dumps(function, protocol=4)
    assert pickle.loads(pickled) is function
    strings = [value for _, value, _ in pickletools.genops(pickled) if isinstance(value, str)]
    assert strings == ["torch", name if owner is torch else f"Tensor.{name}"]


def test_a_module_that_holds_one_can_be_saved():
    torch.save(Pooling(), "pooling.pt")
    assert torch.equal(torch.load("pooling.pt", weights_only=False)(X), X.logsumexp(0))


def test_a_tensor_like_class_finds_the_function_in_its_table():
    class Duck:
        @classmethod
        def __torch_function__(cls, function, types, args=(), kwargs=None):
            return {torch.logsumexp: "sum", torch.logaddexp: "add"}[function]

    assert (torch.logsumexp(Duck(), 0), torch.logaddexp(Duck(), X)) == ("sum", "add")
