//! Requests that are not the page's, and a port that is taken.

use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use ebbtide_explorer::{Error, Explorer};

use crate::rig::{Rig, exchange, response};

fn status(host: &str, line: &str, headers: &str) -> u16 {
    let port = host.split_once(':').unwrap().1;
    let headers = headers.replace("OWN", host).replace("PORT", port).replace('|', "\r\n");
    exchange(host, format!("{line} HTTP/1.1\r\n{headers}\r\n\r\n").as_bytes()).0
}

#[test]
fn only_its_own_host_and_origin_are_answered() {
    let rig = Rig::new();
    assert!(rig.explorer.url().starts_with("http://127.0.0.1:"));
    let cases = [
        ("Host: OWN", 200),
        ("host: LOCALHOST:PORT|origin: http://localhost:PORT|Sec-Fetch-Site: same-origin", 200),
        ("Host: game.example:PORT", 403),
        ("Host: localhost.game.example:PORT", 403),
        ("Host: 127.0.0.1", 403),
        ("Host: 127.0.0.1:1", 403),
        ("Host: OWN|Origin: http://game.example", 403),
        ("Host: OWN|Origin: http://127.0.0.1:1", 403),
        ("Host: OWN|Origin: https://OWN", 403),
        ("Host: OWN|Origin: null", 403),
        ("Host: OWN|Origin: http://OWN|Origin: http://game.example", 403),
        ("Host: OWN|Sec-Fetch-Site: same-site", 403),
        ("Host: OWN|Host: game.example", 400),
        ("Accept: */*", 400),
    ];
    for (headers, expected) in cases {
        for line in ["GET /api/forest", "POST /api/mark", "GET /main.js"] {
            assert_eq!(status(&rig.host(), line, headers), expected, "{line} with {headers}");
        }
    }
    assert_eq!(status(&rig.host(), "GET /", "Host: OWN|Sec-Fetch-Site: cross-site"), 200);
}

#[test]
fn what_is_malformed_oversized_or_unknown_is_refused_with_the_cause() {
    let mut rig = Rig::new();
    let host = rig.host();
    for bytes in [&b"\x16\x03\x01\x02\0"[..], b"GET / HTTP/9\r\n\r\n", b"GET /\r\nHost\r\n\r\n"] {
        assert!(matches!(exchange(&host, bytes), (400, text) if text.contains("malformed")));
    }
    let long = "a".repeat(40_000);
    let cases = [
        (format!("GET /{long}"), "Host: OWN".to_owned(), 431),
        ("GET /".into(), format!("Host: OWN|Cookie: {long}"), 431),
        ("GET /".into(), "Host: OWN".to_owned() + &"|A: b".repeat(100), 431),
        ("POST /api/mark".into(), "Host: OWN|Content-Length: 99999999999".into(), 413),
        ("POST /api/mark".into(), "Host: OWN|Transfer-Encoding: chunked".into(), 413),
    ];
    for (line, headers, expected) in cases {
        assert_eq!(status(&host, &line, &headers), expected);
    }
    for line in ["GET /../Cargo.toml", "GET /api/mark", "DELETE /api/forest", "GET /types.d.ts"] {
        assert_eq!(status(&host, line, "Host: OWN"), 404, "{line}");
    }
    for query in ["entity", "entity?handle=1v0", "forest?open=x", "forest?from=-1", "leaks?by=size"]
    {
        assert_eq!(status(&host, &format!("GET /api/{query}"), "Host: OWN"), 400, "{query}");
    }
    let most = usize::MAX;
    assert_eq!(rig.get(&format!("forest?from={most}&count={most}"))["total"], 0);
    assert_eq!(rig.get("leaks?by=name")["mark"], "none");
}

#[test]
fn a_request_that_stalls_or_trickles_is_refused_and_holds_up_no_other() {
    let mut rig = Rig::new();
    let [silent, trickling] = [(); 2].map(|()| TcpStream::connect(rig.host()).unwrap());
    let mut writer = trickling.try_clone().unwrap();
    let trickle = thread::spawn(move || {
        while writer.write_all(b"G").is_ok() {
            thread::sleep(Duration::from_millis(100));
        }
    });
    assert!(rig.get("pulse")["game"]["frame"].as_u64() > Some(0));
    assert_eq!([silent, trickling].map(|it| response(it).0), [408, 408]);
    trickle.join().unwrap();
}

#[test]
fn connections_beyond_the_limit_are_refused_and_it_recovers() {
    let mut rig = Rig::new();
    let all = Vec::from_iter((0..40).map(|_| TcpStream::connect(rig.host()).unwrap()));
    let statuses = Vec::from_iter(all.into_iter().map(|it| response(it).0));
    assert_eq!(statuses[..32], [408; 32]);
    assert!(statuses.contains(&503));
    assert_eq!(rig.get("forest")["total"], 0);
}

#[test]
fn a_game_that_does_not_update_is_said_not_to_answer_and_its_last_census_stays() {
    let mut rig = Rig::new();
    rig.spawn(None, "level");
    rig.settle();
    let get = |path| {
        exchange(
            &rig.host(),
            format!("GET {path} HTTP/1.1\r\nHost: {}\r\n\r\n", rig.host()).as_bytes(),
        )
    };
    assert!(
        matches!(get("/api/pulse"), (503, text) if text.ends_with("The game is not answering."))
    );
    assert!(matches!(get("/api/forest"), (200, text) if text.contains("level")));
    assert_eq!(rig.get("pulse")["census"]["len"], 1);
}

#[test]
fn a_port_that_is_taken_is_an_error_and_a_dropped_explorer_frees_its_own() {
    let squatter = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = squatter.local_addr().unwrap().port();
    let error = Explorer::start(port).unwrap_err();
    assert!(matches!(error, Error::PortTaken(it) if it == port));
    assert!(error.to_string().contains(&format!("port {port} is taken")));
    drop(squatter);
    for _ in 0..2 {
        assert_eq!(Explorer::start(port).unwrap().url(), format!("http://127.0.0.1:{port}/"));
    }
}
