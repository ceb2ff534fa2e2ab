"""RDFA for Python."""

from cfgm.companions.estimator import Estimator
from cfgm.companions.options import RDFAOptions
from cfgm.rdfa.result import RDFAResult
from cfgm.rdfa.stages import ANALYSIS


class RDFA(Estimator[RDFAOptions, RDFAResult]):
    """How many dynamic factors drive each segment, and whether groups differ in that.

    The keywords are the keys of the configuration's `rdfa` section.
    """

    _OPTIONS, _ANALYSIS = RDFAOptions, ANALYSIS
