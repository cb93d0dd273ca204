"""NI-DAQmx analog input. The `nidaqmx` package is imported only when hardware is touched."""

from livecal_drivers.nidaq.devices import NidaqDevice, list_devices
from livecal_drivers.nidaq.driver import NidaqDriver
from livecal_drivers.nidaq.inputs import NidaqInput

__all__ = ["NidaqDevice", "NidaqDriver", "NidaqInput", "list_devices"]
