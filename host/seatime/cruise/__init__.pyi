from ._config import cruise_keys as cruise_keys
from ._demo import demo as demo
from ._init import init as init
from ._plan import plan as plan
from ._process import process as process
