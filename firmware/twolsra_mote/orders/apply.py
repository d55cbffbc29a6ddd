"""What each wave does to a mote, and so which level the mote is at.

    wave       on hearing it            on joining it, which needs a live two-way link
    SURVEY     max for now; count       beacon; answer, and again when done
    COLLECT    max for now              send the table
    PREPARE    max for now              store "max, plan N pending"; answer
    TRIAL      plan N's level for now   answer, naming the parent
    LINK_TEST  plan N's level for now   answer; it takes a good link to join
    COMMIT     plan N's level for now   store plan N's level; answer
    ROLLBACK   max for now              store max; answer
    STATUS                              answer
    heartbeat                           answer if healing

"For now" ends with the wave's lease, the next wave or a reboot.
"""

from ..core.const import const
from ..core.state import CABLE, CABLE_WITH_GATEWAY, COMMITTED, PENDING
from ..link import frames
from ..link.frames import MAX, MIN
from . import records, waves
from .flood import Flood
from .replies import Replies
from .survey import Survey
from .waves import COLLECT, COMMIT, LINK_TEST, PREPARE, PROBE, ROLLBACK, SURVEY, TRIAL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.state import State
    from ..core.timers import Timers
    from ..link.link import Link
    from ..neighbours import Neighbours
    from ..repair import Healer
    from .waves import Wave

_HANDOVER = const(256)  # slots in which neighbours may well be a wave behind


class Orders:
    """Follows the gateway's waves, and tells `neighbours` when the links may have changed."""

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        state: "State",
        table_size: int,
        is_gateway: bool,
        healer: "Healer | None",
    ) -> None:
        self._link = link
        self._timers = timers
        self._state = state
        self.neighbours: Neighbours | None = None
        self.survey = Survey(link, timers, table_size, self._answer_survey)
        self.flood = Flood(link, timers, self._joined, self.survey.heard_at_min)
        self.replies = Replies(link, timers, self.flood)
        self.on_join: Callable[[Wave], None] | None = None
        self.healer: Healer  # a mote loads only the one that it needs
        if healer:
            self.healer = healer
        else:
            from ..repair import heartbeat

            self.healer = heartbeat.HeartbeatHealer(
                link, timers, state, self.flood, is_gateway, self.set_level, self._say_ahead
            )
        self.newest = waves.wave_id(state.number, 0)
        self.heard_of = self.newest
        self._is_gateway = is_gateway
        self._lease = timers.add(self._leave)
        self._ahead_timer = timers.add(self._say_ahead)
        self._adopted_at = -_HANDOVER * link.timing.slot
        self._told_gateway = False
        self._level_for_now: int | None = None

    def handlers(self) -> "dict[int, Callable[[int, bytes, int | None], None]]":
        return {
            frames.ADVERT: self.hear_advert,
            frames.AHEAD: self.hear_ahead,
            frames.HELP: self.hear_help,
            frames.JOIN: self.flood.hear_join,
            frames.ACCEPT: self.flood.hear_accept,
            frames.PAGE: self.flood.hear_page,
            frames.ANSWERS: self.replies.hear_message,
            frames.TABLE: self.replies.hear_message,
            frames.ACK: self.replies.hear_ack,
            frames.BEACON: self.survey.hear_beacon,
        }

    def set_level(self) -> None:
        level = self._level_for_now
        if level is None:
            level = MAX if self.healer.raised else self._state.level
        if level != self._link.level:
            self._link.rest_at(level)
            self._links_changed()

    def _hold_level(self, level: int | None) -> None:
        if level is not None or self._level_for_now is not None:
            self._level_for_now = level
            self._links_changed()  # even if this mote's level stays, its neighbours' may not
        self.set_level()

    def _links_changed(self) -> None:
        if self.neighbours and self._level_for_now is not None:
            self.neighbours.pause()  # a search would drown the order, for levels that do not last
        elif self.neighbours:
            self.neighbours.recheck()

    def hear_advert(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame)
        if not body:
            return
        identity = body[: waves.ID_SIZE]
        if identity > self.newest:
            if self._is_gateway:
                self._learn_of(identity)
            else:
                self.adopt(waves.advertised_wave(body))
        if identity < self.newest:
            self._correct_neighbour()
        elif identity == self.newest and waves.advertiser(body)[1] == waves.OFFER:
            self.healer.hear_offer(sender, body)
        elif identity == self.newest:
            self.flood.hear_advert(sender, body, rssi)

    def adopt(self, wave: "Wave") -> bool:
        """Make this the current wave. An order's number is stored first, so it happens only once.

        Other waves change no level, and so are not worth wearing the flash for.
        """
        state = self._state
        is_new_order = wave.kind > waves.STATUS and wave.number > state.number
        if is_new_order and not state.save_number(wave.number):
            return False
        self.newest, self._adopted_at, self._told_gateway = wave.id, self._timers.now, False
        self.survey.end()
        self.replies.reset()
        self.healer.heard(wave.number)
        # A mote that missed the plan would carry a trial at max power and might hide a split.
        takes_part = wave.kind not in (TRIAL, LINK_TEST) or state.is_pending(wave.subject)
        self.flood.enter(wave if takes_part else None)
        self._lease.start(1000 * wave.lease_s)
        self._hold_level(self._begin(wave))
        return True

    def _begin(self, wave: "Wave") -> int | None:
        """Act on hearing a wave. Returns the level to hold while it lasts, if any."""
        kind, state = wave.kind, self._state
        if kind == PROBE:
            wave.level = state.level
        elif kind == waves.STATUS and wave.subject == waves.AT_FULL_POWER:
            wave.level = MAX
        elif kind == SURVEY:
            self.survey.begin(wave.number, wave.subject)
        if kind in (PREPARE, TRIAL, LINK_TEST, COMMIT, ROLLBACK):
            self.healer.reset(1000 * wave.lease_s)
        if kind in (TRIAL, LINK_TEST, COMMIT):
            return state.target if state.is_pending(wave.subject) else None
        return MAX if kind in (SURVEY, COLLECT, PREPARE, ROLLBACK) else None

    def _leave(self) -> None:
        self.survey.end()
        self.replies.reset()
        self.flood.enter(None)
        self._hold_level(None)

    def close(self) -> None:
        """Stop every timer, so that nothing holds on to these objects."""
        self._lease.stop()
        self._ahead_timer.stop()
        self._leave()

    def _joined(self, wave: "Wave") -> None:
        state, marked = self._state, wave.marks(self._link.address)
        was_cut_off = self.healer.is_cut_off
        if state.mode == CABLE:
            state.save_plan(0, CABLE_WITH_GATEWAY, state.target)
        self.healer.joined(wave)
        if self.on_join:
            self.on_join(wave)
        if wave.kind == PREPARE:
            state.save_plan(wave.number, PENDING, MIN if marked else MAX)
        elif wave.kind == COMMIT and state.is_pending(wave.subject):
            state.save_plan(state.plan, COMMITTED, state.target)
        elif wave.kind == ROLLBACK:
            state.save_plan(wave.number, COMMITTED, MAX)
        self.set_level()

        if wave.kind == SURVEY:
            self.survey.joined(self.flood.parent)
            self._answer_survey()
        elif wave.kind == COLLECT:
            if not marked:
                self.replies.send_table(self.survey.messages(wave.subject))
        elif was_cut_off if wave.is_heartbeat else self._owes_answer(wave, marked):
            self._answer(self.flood.parent if wave.kind == TRIAL else state.plan)

    def _owes_answer(self, wave: "Wave", marked: bool) -> bool:
        if wave.kind == ROLLBACK and self._state.plan != wave.number:
            return False  # it could not be stored, and must not pass for done
        return wave.kind == PREPARE or not marked

    def _answer_survey(self) -> None:
        if self.flood.joined:
            self._answer(int(self.survey.done))

    def _answer(self, value: int) -> None:
        flags = (
            records.AT_MAX * (self._link.level == MAX)
            | records.IS_PENDING * (self._state.mode == PENDING)
            | records.IS_HEALING * self.healer.raised
            | records.HAS_HEALED * self.healer.has_called
        )
        self.replies.answer(records.pack_answer(self._link.address, flags, self.flood.hops, value))

    # A new gateway starts from number 1, and a mote that was away knows only old numbers.
    # Motes that know better say AHEAD, and the word is passed up to the gateway.

    def hear_help(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame)
        if body and not self.healer.hear_call(sender, body, frames.is_for(frame, frames.EVERYONE)):
            self._correct_neighbour()

    def _correct_neighbour(self) -> None:
        slot = self._link.timing.slot
        if self._timers.now - self._adopted_at >= _HANDOVER * slot:
            self._ahead_timer.ensure(4 * slot, 32 * slot)

    def _say_ahead(self) -> None:
        if not self._link.holds(frames.AHEAD):
            self._link.send(frames.AHEAD, self.newest, level=MAX)

    def hear_ahead(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame)
        if not body:
            return
        identity = body[: waves.ID_SIZE]
        if identity > self.newest:
            self._learn_of(identity)
        elif identity < self.newest and self.flood.joined:
            self._correct_neighbour()

    def _learn_of(self, identity: bytes) -> None:
        number = waves.number_of(identity)
        if identity > self.heard_of:
            self.heard_of = identity
            self.healer.heard(number)
        if self.flood.joined and not self._told_gateway:
            self._told_gateway = True
            self.replies.answer(records.pack_answer(records.NOBODY, 0, 0, number))
