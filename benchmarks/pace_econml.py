"""Run in EconML's own environment: each row is the time taken, then the effects."""

import sys
import time
import warnings

import numpy as np
from econml.dml import DML, CausalForestDML
from econml.metalearners import XLearner
from sklearn.ensemble import (
    GradientBoostingClassifier as Classifier,
    GradientBoostingRegressor as Regressor,
)
from sklearn.linear_model import LassoCV

warnings.simplefilter("ignore")
data = np.load(sys.argv[1])
X = (data["X"] - data["X"].mean(axis=0)) / data["X"].std(axis=0)
outcome, propensity = Regressor(random_state=0), Classifier(random_state=0)
shared = {
    "model_y": outcome,
    "model_t": propensity,
    "discrete_treatment": True,
    "random_state": 0,
}
LEARNERS = {
    "X-learner": lambda: XLearner(models=outcome, propensity_model=propensity),
    "DML": lambda: DML(model_final=LassoCV(fit_intercept=False), **shared),
    "CausalForestDML": lambda: CausalForestDML(n_jobs=1, **shared),
}


def run(make, y, w):
    start = time.process_time()
    learner = make()
    learner.fit(y, w * 1, X=X)
    effect = learner.effect(X)
    return np.r_[time.process_time() - start, effect]


cases = list(zip(data["y"], data["w"]))
answers = {k: [run(make, *c) for c in cases] for k, make in LEARNERS.items()}
np.savez(sys.argv[2], **answers)
