"""Reads channels from NumPy and MATLAB files, and writes them."""

from scenarios.channel_files.options import ChannelFileOptions, LinkOptions
from scenarios.channel_files.reader import ChannelSet, read_channels
from scenarios.channel_files.writer import ChannelWriter

__all__ = ["ChannelFileOptions", "ChannelSet", "ChannelWriter", "LinkOptions", "read_channels"]
