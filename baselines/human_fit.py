"""Fits the built-in player "human-fit" anew.

python baselines/human_fit.py DBF2011.txt nodgym/policies/human-fit.json
"""

import json
import sys
from pathlib import Path

from nodgym import fitting

CREDIT = (
    "Parameters that nodgym fitted to the data of P. Dal Bó and G. R. Fréchette, 'The Evolution of "
    "Cooperation in Infinitely Repeated Games: Experimental Evidence', American Economic Review "
    "101(1), 2011. The data are © 2011 American Economic Association, CC BY 4.0."
)

source, target = map(Path, sys.argv[1:])
choices = fitting.read(source, payoffs="r,12,50,25")
fitting.fit(choices, ["opinion-types"]).save(target)
saved = json.loads(target.read_text()) | {"credit": CREDIT}
del saved["models"]["opinion-types"]["parameters"]  # the players hold them already
target.write_text(json.dumps(saved, indent=1) + "\n")
