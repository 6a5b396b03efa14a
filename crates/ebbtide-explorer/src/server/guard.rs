//! Refuses what does not come from the explorer's own page.

use super::http::{Code, Request, Response};

/// Any site can have a browser send a request here, even under that site's own name if its DNS leads to this machine.
pub(super) fn check(request: &Request, port: u16) -> Result<(), Response> {
    let forbid = |words| Err(Response::refusal(Code::Forbidden, words));
    let hosts = Vec::from_iter(request.headers("Host"));
    let &[host] = &hosts[..] else {
        return Err(Response::refusal(Code::BadRequest, "A request needs one Host."));
    };
    // A browser leaves out the usual port.
    let (name, given) = host.split_once(':').unwrap_or((host, "80"));
    if given != port.to_string() || !(name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost"))
    {
        return forbid("The Host is not this explorer's. Open the URL that the game gives.");
    }
    let is_own = |origin: &str| {
        origin.strip_prefix("http://").is_some_and(|it| it.eq_ignore_ascii_case(host))
    };
    if !request.headers("Origin").all(is_own) {
        return forbid("The Origin is not this explorer's.");
    }
    // An image or a script has no Origin. Another site may link to the page, and to nothing else.
    let is_foreign =
        request.headers("Sec-Fetch-Site").any(|it| it != "same-origin" && it != "none");
    if is_foreign && request.path != "/" {
        return forbid("The request comes from another site.");
    }
    let has_body = request.headers("Content-Length").any(|it| it != "0")
        || request.headers("Transfer-Encoding").next().is_some();
    match has_body {
        true => Err(Response::refusal(Code::BodyTooLarge, "No request here has a body.")),
        false => Ok(()),
    }
}
