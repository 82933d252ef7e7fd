"""A console to test against: in this process, or as `feedbench serve` in one of its own."""

import os
import re
import subprocess
import sys
import time

import httpx

#: More than any sequence asks. A run that goes on for longer is repeating an objection.
MOST_PROMPTS = 100


class Server:
    def __init__(self, folder, *options):
        self.process = subprocess.Popen(
            [sys.executable, "-m", "bench.cli", "serve", "--port", "0", "--operator", "tester", *options],
            cwd=folder,
            env=os.environ | {"FEEDBENCH_DB": str(folder / "feedbench.db")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        announced = re.search(r"http://127\.0\.0\.1:(\d+)", line := self.process.stdout.readline())
        if not announced:
            raise AssertionError(line + self.kill())
        self.url, self.port = announced[0], int(announced[1])
        self.client = httpx.Client(base_url=self.url, timeout=60, trust_env=False)

    def kill(self):
        self.process.kill()
        return "" if self.process.stdout.closed else self.process.communicate()[0]


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def post(client, action, **body):
    response = client.post(f"/api/bench/{action}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def answer(client, state, given=None):
    """By default, what Enter would answer."""
    prompt = state["prompt"]
    return post(client, "answer", prompt_id=prompt["id"], answer=given or prompt["choices"][0]["key"])


def measure(client, sequence="back-to-back-fast", dut="D1", reference="REF1", **more):
    state = post(client, "run", sequence=sequence, dut=dut, reference=reference, **more)
    for _ in range(MOST_PROMPTS):
        if not state["prompt"]:
            return state
        state = answer(client, state)
    raise AssertionError(f"The run has not ended after {MOST_PROMPTS} answers. It asks: {state['prompt']}")


def settled(client):
    state = client.get("/api/bench").json()
    while state["state"] == "working":
        state = client.get("/api/bench", params={"after": state["revision"]}).json()
    return state
