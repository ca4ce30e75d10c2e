"""Our programs as separate processes, and an outside rclpy node to talk to them."""

import contextlib
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time

from support.flights import mission_document

_domains = itertools.count()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def free_ports(count):
    """The first of so many UDP ports in a row."""
    while True:
        first = free_port()
        with contextlib.suppress(OSError, OverflowError), contextlib.ExitStack() as held:
            for port in range(first, first + count):
                held.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            return first


def next_domain():
    """Above 214, where DDS ports are again clear of the ephemeral ones, and of the demo's."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    return 215 + (9 * worker + next(_domains) % 9) % 18


def write_mission(folder, **changes):
    path = folder / "yard.json"
    path.write_text(json.dumps(mission_document(**changes)))
    return path


class Processes:
    def __init__(self):
        self._started = []
        # A background job ignores SIGINT, and its children would inherit that.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def start(self, *command, **options):
        options = {"stdin": subprocess.DEVNULL, "text": True} | options
        self._started.append(subprocess.Popen([str(word) for word in command], **options))
        return self._started[-1]

    def dronetour(self, *words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return self.start(sys.executable, "-m", "dronetour_ros", *words, **pipes | options)

    def simulator(self, mission, port, *words):
        return self.dronetour("sim", mission, "--connect", f"udpout:127.0.0.1:{port}", *words)

    def node(self, name, *ros_args, **parameters):
        code = f"import sys; from dronetour_ros.nodes.{name} import main; sys.exit(main())"
        words = [word for key, value in parameters.items() for word in ("-p", f"{key}:={value}")]
        command = (sys.executable, "-c", code, "--ros-args", *ros_args, *words)
        return self.start(*command, stderr=subprocess.PIPE)

    def system(self, mission, namespace="", drones=("drone1",), speedup=40, **bridge):
        """A simulator, a planner that has no goal, and a bridge for each drone."""
        port = free_ports(len(drones))
        clock = ("-r", f"/clock:={namespace}/clock")
        self.simulator(mission, port, "--autopilot", "px4", "--speedup", speedup)
        self.node("planner", "-r", f"__ns:={namespace or '/'}", *clock, use_sim_time=True)
        for index, drone in enumerate(drones):
            own = {"connect": f"udpin:127.0.0.1:{port + index}", "publish_clock": index == 0}
            where = ("-r", f"__ns:={namespace}/{drone}")
            self.node("mavlink_bridge", *where, *clock, use_sim_time=True, **own | bridge)

    def close(self):
        for process in self._started:
            process.send_signal(signal.SIGINT)
        for process in self._started:
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


class Outsider:
    """Knows the topics' names and types, and nothing else of ours."""

    def __init__(self):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        self._context = rclpy.Context()
        self._context.init(args=[])
        self.node = rclpy.create_node("outsider", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def listen(self, kind, topic, latched=False):
        from rclpy.qos import DurabilityPolicy, QoSProfile

        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        heard = []
        qos = QoSProfile(depth=50, durability=durability)
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos=10):
        publisher = self.node.create_publisher(kind, topic, qos)
        self.until(publisher.get_subscription_count)
        return publisher

    def until(self, condition, meanwhile=lambda: None, limit_s=45):
        deadline_s = time.monotonic() + limit_s
        while not (result := condition()):
            assert time.monotonic() < deadline_s, [a.status for a in self._diagnostics[-3:]]
            meanwhile()
            self.spin(0.1)
        return result

    def spin(self, duration_s):
        end_s = time.monotonic() + duration_s
        while time.monotonic() < end_s:
            self._executor.spin_once(timeout_sec=0.02)

    def diagnosis(self, node, words, meanwhile=lambda: None):
        """The node's next status that holds `words`."""
        self._diagnostics.clear()

        def found():
            statuses = (status for array in self._diagnostics for status in array.status)
            return next((s for s in statuses if s.name == node and words in s.message), None)

        return self.until(found, meanwhile)

    def call(self, service):
        from std_srvs.srv import Trigger

        return self.ask(Trigger, service)

    def ask(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.spin(0.3)  # the answer's path is discovered apart from the request's
        return self.result(client.call_async(kind.Request(**request)))

    def result(self, future, limit_s=90):
        self.until(future.done, limit_s=limit_s)
        return future.result()

    def close(self):
        self.node.destroy_node()
        self._context.try_shutdown()
