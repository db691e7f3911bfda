"""A deal's ``contracts`` are kept as written, for their products to check."""

import pytest

from cdoprice import Deal, DealError, load_deal

POOL = {"portfolio": {"companies": 10}, "copula": {"correlation": 0.3}}


@pytest.mark.parametrize("build", [load_deal, lambda keys: Deal(**keys)])
def test_contracts_keep_their_values_and_replace_the_default_tranches(build):
    deal = build(POOL | {"contracts": [{"Type": "tranche", "Running BP": "5%", "detach": 0.1}]})
    assert deal.contracts == ({"type": "tranche", "running_bp": "5%", "detach": 0.1},)
    assert deal.tranches == ()


def test_a_contract_without_a_type_is_refused_at_its_line(tmp_path):
    path = tmp_path / "deal.yaml"
    path.write_text("portfolio: {companies: 10}\ncontracts:\n- {type: tranche}\n- {rank: 1}\n")
    with pytest.raises(DealError, match=r"deal.yaml:4: contracts: a contract needs its type"):
        load_deal(path)
