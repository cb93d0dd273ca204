"""Gives each job the other signals that its settings name: another axis, and the light's power."""

from dataclasses import replace

from livecal.errors import SettingsError
from livecal.files.request import FitRequest, Job
from livecal_drivers.readers import Recording


def with_beside(jobs: list[Job], request: FitRequest, recording: Recording) -> list[Job]:
    if recording.is_spectrum:
        return jobs  # a spectrum's fit refuses both settings, with the reason
    lit = [(job, _power(job, request, recording)) for job in jobs]
    positions = [job for job, power in lit if not (job.is_unasked and _is_power(job, power))]
    done = []
    for job, power in lit:
        if job in positions:
            paired = _with_partner(job, positions, request, recording)
            done.append(
                replace(paired, beside=paired.beside + ((("power", power),) if power else ()))
            )
    return done


def _power(job: Job, request: FitRequest, recording: Recording) -> Job | None:
    text = job.settings.diode_power_from
    return request.side_job(job, text, recording) if text else None


def _is_power(job: Job, power: Job | None) -> bool:
    return power is not None and power.inputs == job.inputs


def _with_partner(job: Job, jobs: list[Job], request: FitRequest, recording: Recording) -> Job:
    """One flag serves both of two axes: the one that it names gets the other."""
    if not (text := job.settings.crosstalk_from):
        return job
    named = next((each for each in jobs if each.name == text), None)
    partner = named or request.side_job(job, text, recording)
    if _is_same(partner, job):
        others = [each for each in jobs if each is not job and not each.column.is_brightness]
        if len(jobs) == 1:
            raise SettingsError(f"crosstalk_from names {text!r} itself; give the other axis")
        if len(others) != 1:
            return replace(job, settings=job.settings.changed({"crosstalk_from": None}))
        partner = others[0]
    settings = job.settings.changed({"crosstalk_from": partner.name})
    return replace(job, settings=settings, beside=(("partner", partner),))


def _is_same(one: Job, other: Job) -> bool:
    texts = [job.formula.expression.unspaced if job.formula else "" for job in (one, other)]
    return one.inputs == other.inputs and (texts[0] == texts[1] or len(one.inputs) == 1)
