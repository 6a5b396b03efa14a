//! What the page can ask. `page/types.d.ts` has the shapes of the answers; they are no promise to other programs.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::str::FromStr;
use std::sync::mpsc::SyncSender;
use std::time::Duration;

use ebbtide::Stage;
use serde_json::json;

use super::http::{Code, Request, Response};
use super::page;
use crate::census::{Grouping, Leaks, Matches, Start, Taker, Teardowns, Window};
use crate::frame::{Asker, Question};
use crate::label::Handle;

/// A game that takes longer over a frame counts as not answering.
const LONGEST_FRAME: Duration = Duration::from_secs(1);
const MOST_ROWS: usize = 1000;
/// A screen holds fewer rows.
const MOST_CONDITIONS: usize = 128;

pub(super) struct Api {
    /// Tells the page that another run of the game has the port now.
    run: String,
    game: Asker,
    taker: Taker,
}

impl Api {
    pub(super) fn new(game: Asker) -> io::Result<Self> {
        let run = format!("{:x}", RandomState::new().hash_one(()));
        Ok(Self { run, taker: Taker::start(game.clone())?, game })
    }

    pub(super) fn answer(&self, request: &Request) -> Result<Response, Response> {
        let (census, mark) = self.taker.latest();
        let unknown = || Response::refusal(Code::NotFound, "There is no such page.");
        Ok(match (request.method.as_str(), request.path.as_str()) {
            ("GET", "/api/pulse") => self.pulse(parse(request, "since")?.unwrap_or(0))?,
            ("GET", "/api/entity") => {
                let Handle(entity) = parse(request, "handle")?.ok_or_else(|| invalid("handle"))?;
                let detail = self.ask(|answer| Question::Entity { entity, answer })?;
                Response::json(&match detail {
                    Ok(detail) => json!({ "found": detail }),
                    Err(words) => json!({ "missing": words }),
                })
            }
            ("GET", "/api/conditions") => {
                let handles = handles(request, "of")?.into_iter().take(MOST_CONDITIONS);
                let entities = handles.map(|it| it.0).collect();
                Response::json(&self.ask(|answer| Question::Conditions { entities, answer })?)
            }
            ("GET", "/api/forest") => {
                let open = handles(request, "open")?;
                let from = Start::Row(parse(request, "from")?.unwrap_or(0));
                let start = parse(request, "reveal")?.map_or(from, Start::Around);
                let count = parse(request, "count")?.unwrap_or(MOST_ROWS).min(MOST_ROWS);
                Response::json(&Window::new(&census, &open, start, count))
            }
            ("GET", "/api/search") => Response::json(&Matches::new(
                &census,
                &request.parameter("text").unwrap_or_default(),
            )),
            ("GET", "/api/teardowns") => Response::json(&Teardowns::new(&census)),
            ("GET", "/api/leaks") => {
                let grouping = match request.parameter("by").as_deref() {
                    Some("site") => Grouping::Site,
                    Some("name") => Grouping::Name,
                    _ => return Err(invalid("by")),
                };
                Response::json(&Leaks::new(&census, mark, grouping))
            }
            ("POST", "/api/mark") => {
                self.taker.mark();
                Response::json(&())
            }
            ("GET", path) => page::file(path).ok_or_else(unknown)?,
            _ => return Err(unknown()),
        })
    }

    fn pulse(&self, since: u64) -> Result<Response, Response> {
        self.taker.refresh();
        let game = self.ask(|answer| Question::Pulse { since, answer })?;
        let (census, _) = self.taker.latest();
        Ok(Response::json(&json!({
            "run": self.run,
            "stages": Vec::from_iter(Stage::ALL.iter().map(Stage::to_string)),
            "game": game,
            "census": { "number": census.number, "len": census.len(), "age": self.taker.age_of(&census) },
        })))
    }

    fn ask<T>(&self, question: impl FnOnce(SyncSender<T>) -> Question) -> Result<T, Response> {
        let silence = |_| Response::refusal(Code::Unavailable, "The game is not answering.");
        self.game.ask(question).recv_timeout(LONGEST_FRAME).map_err(silence)
    }
}

fn parse<T: FromStr>(request: &Request, name: &str) -> Result<Option<T>, Response> {
    request.parameter(name).map(|it| it.parse().map_err(|_| invalid(name))).transpose()
}

fn handles(request: &Request, name: &str) -> Result<Vec<Handle>, Response> {
    let list = request.parameter(name).unwrap_or_default();
    list.split_terminator(',').map(|it| it.parse().map_err(|()| invalid(name))).collect()
}

fn invalid(name: &str) -> Response {
    Response::refusal(Code::BadRequest, format!("The parameter {name:?} is missing or not valid."))
}
