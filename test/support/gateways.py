"""Topics and messages in the shape that the usual gateways give them."""

import json
import uuid


def chirpstack(name, eui, time, counter, values):
    message = {
        "deduplicationId": str(uuid.uuid4()),
        "time": time,
        "deviceInfo": {
            "tenantId": "52f14cd4-c6f1-4fbd-8f87-4025e1d49242",
            "tenantName": "Farm",
            "applicationId": "17c82e96-be03-4f38-aef3-f83d48582d97",
            "applicationName": "orchard",
            "deviceProfileId": "14855bf7-d10d-4aee-b618-ebfcb64dc7ad",
            "deviceProfileName": "Soil probe",
            "deviceName": name,
            "devEui": eui,
            "tags": {},
        },
        "devAddr": "00189440",
        "adr": True,
        "dr": 5,
        "fCnt": counter,
        "fPort": 2,
        "data": "AQIDBA==",
        "object": values,
        "rxInfo": [{"gatewayId": "0016c001f153a14c", "uplinkId": counter, "rssi": -96, "snr": 7.5}],
        "txInfo": {
            "frequency": 868100000,
            "modulation": {"lora": {"bandwidth": 125000, "spreadingFactor": 7}},
        },
    }
    application = message["deviceInfo"]["applicationId"]
    return f"application/{application}/device/{eui}/event/up", json.dumps(message)


def things_stack(name, eui, time, counter, values):
    message = {
        "end_device_ids": {
            "device_id": name,
            "application_ids": {"application_id": "orchard"},
            "dev_eui": eui.upper(),
        },
        "received_at": time,
        "uplink_message": {
            "f_port": 2,
            "f_cnt": counter,
            "frm_payload": "AQIDBA==",
            "decoded_payload": values,
            "rx_metadata": [{"gateway_ids": {"gateway_id": "barn"}, "rssi": -96}],
        },
    }
    return f"v3/orchard@ttn/devices/{name}/up", json.dumps(message)
