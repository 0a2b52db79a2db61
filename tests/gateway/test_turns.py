import asyncio
import time

from dcsblocks.gateway.stack.turns import HEAVY, Turnstile


async def burn():
    end = time.thread_time() + 2 * HEAVY
    while time.thread_time() < end:
        pass


async def test_a_request_that_only_waited_does_not_queue_behind_heavy_ones():
    turnstile, done = Turnstile(), []

    async def client(name, request):
        await turnstile.serve(request)
        done.append(name)

    await asyncio.gather(client("light", asyncio.sleep(0.001)), *(client(n, burn()) for n in range(3)))
    assert done == ["light", 0, 1, 2]
