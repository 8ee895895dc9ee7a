"""Has Fast DDS look at the network interfaces again.

From version 2.14 it keeps the list that it found when the process started, also for participants
that are made later. Its manual's way to refresh that ("Dynamic network interfaces") is to set a
participant's QoS to what it is. ROS offers no way to, so these public functions are called here.
"""

import ctypes
import re
from pathlib import Path

_LIBRARY = re.compile(r"/.*/libfast(?:rtps|dds)\.so[.\d]*$", re.MULTILINE)
# The C++ names in eprosima::fastdds::dds, which are the same from 2.6 to 3.2.
_GET_FACTORY = "_ZN8eprosima7fastdds3dds24DomainParticipantFactory12get_instanceEv"
_LOOK_UP_PARTICIPANT = "_ZNK8eprosima7fastdds3dds24DomainParticipantFactory18lookup_participantEj"
_GET_QOS = "_ZNK8eprosima7fastdds3dds17DomainParticipant7get_qosEv"
_SET_QOS = "_ZNK8eprosima7fastdds3dds17DomainParticipant7set_qosERKNS1_20DomainParticipantQosE"


def rescan_interfaces(domain_id: int) -> None:
    """Call it while a node exists. It does nothing with another DDS."""
    loaded = _LIBRARY.search(Path("/proc/self/maps").read_text(errors="replace"))
    if not loaded:
        return
    library = ctypes.CDLL(loaded[0])
    pointer = ctypes.c_void_p
    get_factory = ctypes.CFUNCTYPE(pointer)((_GET_FACTORY, library))
    look_up = ctypes.CFUNCTYPE(pointer, pointer, ctypes.c_uint32)((_LOOK_UP_PARTICIPANT, library))
    get_qos = ctypes.CFUNCTYPE(pointer, pointer)((_GET_QOS, library))
    set_qos = ctypes.CFUNCTYPE(ctypes.c_int32, pointer, pointer)((_SET_QOS, library))
    if participant := look_up(get_factory(), domain_id):
        set_qos(participant, get_qos(participant))
