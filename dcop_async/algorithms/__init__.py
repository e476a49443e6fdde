"""The built-in algorithms, one module each."""

from dcop_async.agents import Agent
from dcop_async.algorithms.adopt import Adopt
from dcop_async.algorithms.adpop import Adpop
from dcop_async.algorithms.afb import Afb
from dcop_async.algorithms.asympt_fb import AsymptFb
from dcop_async.algorithms.atwb import Atwb
from dcop_async.algorithms.bnb_adopt import BnbAdopt
from dcop_async.algorithms.bnb_adopt_plus import BnbAdoptPlus
from dcop_async.algorithms.dpop import Dpop
from dcop_async.algorithms.dsa import Dsa
from dcop_async.algorithms.hybrid import Hybrid
from dcop_async.algorithms.lds_adopt import LdsAdopt
from dcop_async.algorithms.max_sum import MaxSum
from dcop_async.algorithms.mgm import Mgm
from dcop_async.algorithms.ncbb import Ncbb
from dcop_async.algorithms.pt_isabb import PtIsabb
from dcop_async.algorithms.pt_sabb import PtSabb
from dcop_async.algorithms.sabb import Sabb
from dcop_async.algorithms.sbb import Sbb
from dcop_async.algorithms.synch_lds import SynchLds

BUILT_IN: dict[str, type[Agent]] = {
    algorithm.name: algorithm
    for algorithm in (
        Hybrid,
        BnbAdopt,
        BnbAdoptPlus,
        Adopt,
        Ncbb,
        Afb,
        Sbb,
        Dpop,
        Adpop,
        LdsAdopt,
        SynchLds,
        PtIsabb,
        PtSabb,
        Sabb,
        Atwb,
        AsymptFb,
        Dsa,
        Mgm,
        MaxSum,
    )
}
