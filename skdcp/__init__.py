"""What fraction of people does a classifier treat differently because of their group?"""

from skdcp._auditor import DCPAuditor
from skdcp._counts.table import ConfusionCounts
from skdcp._display.audit import DCPDisplay
from skdcp._display.tradeoff import DCPTradeoffDisplay
from skdcp._estimator_audit import audit_estimator
from skdcp._metric import dcp_loss
from skdcp._min_auditor import MinDCPAuditor
from skdcp._min_result import MinDCPResult
from skdcp._result import DCPResult, NoiseResult
from skdcp._scorer import dcp_scorer, make_dcp_scorer, make_penalized_scorer
from skdcp._selection import DCPConstraint, InfeasibleConstraintError

__version__ = "0.1.0"

__all__ = [
    "ConfusionCounts",
    "DCPAuditor",
    "DCPConstraint",
    "DCPDisplay",
    "DCPResult",
    "DCPTradeoffDisplay",
    "InfeasibleConstraintError",
    "MinDCPAuditor",
    "MinDCPResult",
    "NoiseResult",
    "audit_estimator",
    "dcp_loss",
    "dcp_scorer",
    "make_dcp_scorer",
    "make_penalized_scorer",
]
