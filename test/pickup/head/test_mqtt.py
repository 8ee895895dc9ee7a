"""A head that takes the messages of a real Mosquitto."""

import shutil
import subprocess
from contextlib import ExitStack, closing, suppress

import pytest
from support.heads import HeadProcess
from support.runs import uavwsn, wait_for
from support.servers import Mosquitto

from uavwsn.errors import InputError
from uavwsn.pickup.head import subscription
from uavwsn.pickup.head.mqtt import Messages
from uavwsn.pickup.head.topic_filters import distinct_filters
from uavwsn.pickup.protocol import broker as broker_module
from uavwsn.pickup.protocol.broker import PORTS, Broker
from uavwsn.pickup.storage.database import CannotStore
from uavwsn.security.server_address import parse_address


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as server:
        yield server


class Subscriber:
    """The head's source, in the test's own process."""

    def __init__(self, head, broker):
        self._head, self._source = head, None
        self._broker = Broker(parse_address(broker.url, PORTS, "", ""))

    def start(self, *topics):
        """Also restarts it."""
        self.close()
        self._head.restart()
        self._source = Messages(self._broker, topics or ["#"], self._head.store)
        self._head.sources.append(self._source)
        self.until(lambda: self.problem == "")

    @property
    def problem(self):
        return self._source._subscription.problem

    def until(self, condition):
        def taken():
            with suppress(CannotStore):
                while self._source.take():
                    pass
            return condition()

        wait_for(taken, explain=lambda: self.problem)

    def payloads_once(self, last):
        self.until(lambda: last in dict.fromkeys(payload for _, payload in self._head.readings()))
        return [payload for _, payload in self._head.readings()]

    def settle(self):
        """Until it no longer waits for what the broker may have kept."""
        self.until(lambda: self._source._backlog_since_s is None)

    def close(self):
        if self._source:
            self._source.close()


@pytest.fixture
def subscriber(head, broker, monkeypatch):
    monkeypatch.setattr(subscription, "_RETRY_S", 0.3)
    with closing(Subscriber(head, broker)) as own:
        yield own


def test_retained_messages_are_no_readings_and_equal_new_ones_are(broker, subscriber):
    broker.publish([("door", "old")], retain=True)
    subscriber.start()
    broker.publish([("door", "open")] * 2, retain=True)
    subscriber.start()
    broker.publish([("door", "last")])
    assert subscriber.payloads_once(b"last") == [b"open", b"open", b"last"]


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_what_was_stored_but_not_acknowledged_is_not_stored_again(
    broker, subscriber, monkeypatch, version
):
    real = broker_module._connect

    def as_by_an_older_broker(broker, protocol, *rest):
        if protocol == broker_module.MQTTv5:
            raise broker_module._WrongVersion
        return real(broker, protocol, *rest)

    if version != "5":
        monkeypatch.setattr(broker_module, "_connect", as_by_an_older_broker)
    with monkeypatch.context() as patch:
        patch.setattr(subscription.Subscription, "acknowledge", lambda *_: None)
        subscriber.start()
        broker.publish([("a", "same")] * 3 + [("a", "stored")])
        subscriber.payloads_once(b"stored")
        subscriber.close()
    broker.publish([("a", "same"), ("a", "while away")])
    subscriber.start()
    assert subscriber.payloads_once(b"while away")[2:] == [
        b"same",
        b"stored",
        b"same",
        b"while away",
    ]


def test_a_full_head_leaves_the_rest_with_the_broker_and_says_so(head, broker, subscriber, visit):
    head.capacity_bytes = 3000
    subscriber.start()
    broker.publish([("a", f"{number:0100}") for number in range(60)])
    subscriber.until(lambda: head.store.full)
    visit()
    assert "full" in visit.note and visit.transfer.left_bytes + visit.transfer.unsent
    head.capacity_bytes = None
    subscriber.start()
    subscriber.payloads_once(b"%0100d" % 59)
    subscriber.settle()
    visit()
    assert len(visit.rig.stored_seqs()) == 60 and visit.note == ""


def test_a_broker_that_is_down_makes_the_flight_incomplete_and_qos_0_a_warning(
    broker, subscriber, visit
):
    subscriber.start()
    broker.publish([("a", "1")], qos=0)
    subscriber.payloads_once(b"1")
    broker.stop()
    subscriber.until(lambda: subscriber.problem)
    subscriber.settle()
    visit()
    assert visit.transfer.unsent and f"the messages of {broker.url}" in visit.note
    broker.start()
    subscriber.until(lambda: subscriber.problem == "")
    subscriber.settle()
    visit()
    assert not visit.transfer.unsent and "no message of QoS 0" in visit.note


def test_a_topic_that_is_no_longer_asked_for_is_given_up(broker, subscriber):
    subscriber.start("a/#", "b")
    subscriber.start("b")
    broker.publish([("a/1", "former"), ("b", "wanted")])
    assert subscriber.payloads_once(b"wanted") == [b"wanted"]


@pytest.mark.slow
def test_either_side_may_be_restarted_in_a_burst(tmp_path, broker):
    messages = [(f"farm/{number % 7}", str(number)) for number in range(3000)]
    with HeadProcess(tmp_path, "--mqtt", broker.url, "--topic", "#", "--topic", "farm/+") as head:
        head.until_said("subscribed to #")
        with broker.client() as client:
            sent = [client.publish(*message, qos=1) for message in messages[:2000]]
            wait_for(head.readings)
            head.kill()
            wait_for(lambda: all(each.is_published() for each in sent))
        head.start()
        broker.stop()
        broker.start()
        broker.publish(messages[2000:])
        wait_for(lambda: head.readings()[-1][1] == b"2999")
        assert [(topic, payload.decode()) for topic, payload in head.readings()] == messages


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_password_and_tls(tmp_path):
    certificate, key, users = tmp_path / "broker.pem", tmp_path / "key.pem", tmp_path / "users"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker"
    making += f" -addext subjectAltName=IP:127.0.0.1 -keyout {key} -out {certificate}"
    subprocess.run(making.split(), check=True, capture_output=True)
    settings = f"certfile {certificate}", f"keyfile {key}", f"password_file {users}"
    broker = Mosquitto(tmp_path / "broker", *settings)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "h@1", "s3cret"], check=True)
    (tmp_path / "right").write_text("s3cret\n")
    (tmp_path / "wrong").write_text("guess\n")

    def log_in(client):
        client.tls_set(str(certificate))
        client.username_pw_set("h@1", "s3cret")

    def start(name, password, *options):
        url = f"mqtts://h%401@127.0.0.1:{broker.port}"
        options += ("--mqtt", url, "--topic", "#", "--mqtt-password-file", tmp_path / password)
        return stack.enter_context(HeadProcess(tmp_path / name, *options))

    with broker, ExitStack() as stack:
        start("a", "right").until_said("certificate verify failed")
        start("b", "wrong", "--mqtt-ca", certificate).until_said("it refuses: not authorized")
        head = start("c", "right", "--mqtt-ca", certificate)
        head.until_said("subscribed")
        broker.publish([("a", "1")], prepare=log_in)
        assert wait_for(head.readings) == [("a", b"1")]
        assert "s3cret" not in head.log.read_text()


def test_a_password_in_the_address_is_refused(tmp_path):
    options = "--mqtt", "mqtt://me:s3cret@127.0.0.1:1", "--topic", "#"
    result = uavwsn("head", "h1", "--store", tmp_path, *options)
    assert result.returncode == 2 and "--mqtt-password-file" in result.stderr
    assert "s3cret" not in result.stderr


def test_filters_never_ask_for_a_message_twice():
    assert distinct_filters(["a/b", "a/#", "a", "b/+", "b/c", "b/c/d"]) == ["a/#", "b/+", "b/c/d"]
    assert distinct_filters(["#", "$SYS/uptime", "#"]) == ["#", "$SYS/uptime"]
    for mistake in (["a/+", "+/b"], ["a/#/b"], ["a+"], [""]):
        with pytest.raises(InputError, match="--topic"):
            distinct_filters(mistake)
