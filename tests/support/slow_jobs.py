"""Runs a live desk's slow jobs."""

import pickle


def work(desk, jobs=3):
    """As the service's workers do."""
    for _ in range(jobs):
        if job := desk.engine.take_job():
            result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job.work))()))
            desk.engine.finish_job(job, result, desk.now)
        desk.cycle()
    return desk
