"""The names that other entries take with `from helper_code import *`. The organisers replace this file."""

import os  # noqa: F401

import numpy as np  # noqa: F401
import scipy
import scipy.io

from comacast.challenge.helper_files import *  # noqa: F403
from comacast.challenge.helper_values import *  # noqa: F403

sp = scipy
