from .csi import Csi as Csi
from .modulation import Constellation as Constellation
from .modulation import constellation as constellation
from .signal import BlockChannel as BlockChannel
from .signal import complex_noise as complex_noise
