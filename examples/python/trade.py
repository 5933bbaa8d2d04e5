"""Trains a battery's policy, and trades a day with it: python trade.py [HOST:PORT]"""

import sys

import pandas as pd
import storval

hours = pd.date_range("2025-04-07", periods=6, freq="4h", tz="Europe/Berlin")
forward_curve = pd.Series([72, 91, 78, 43, 120, 104], index=hours)
prices_that_came = [65, 98, 70, -4, 151, 96]

model = {"transform": "IDENTITY", "mean_reversion": 0.5, "volatility": 20}
request = {
    "storages": [{"capacity_mwh": 40, "charge_mw": 10, "discharge_mw": 10}],
    # The series' index gives the horizon.
    "market": {"spot": {"mean_reverting": {**model, "expected_prices": forward_curve}}},
}

with storval.Client(*sys.argv[1:], timeout=60) as client:
    valuation = client.wait(client.create(request).id)
    print(f"price {valuation.result.indifference_price:.2f}")

    state = None
    profit = 0.0
    for period, price in enumerate(prices_that_came, start=1):
        decision = client.decide(valuation.id, period, price, state)
        print(f"period {period} at {price}: buy {decision.spot_trade_mwh:.1f} MWh")
        profit += decision.cash_flow
        state = decision.next_state
    print(f"profit {profit:.2f}")
    client.delete(valuation.id)
