import hashlib
import re
from pathlib import Path

import pytest

import coterie.web
from coterie.web.guard import MOST_BODY_BYTES
from coterie.web.jobs import Jobs
from coterie.web.routes import make_app
from support.web import friends, serving

ROUTES = [route.path for route in make_app(None, Jobs()).routes if route.path.startswith("/api/")]
STATIC = Path(coterie.web.__file__).parent / "static"
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def client():
    with serving(friends()) as served:
        yield served


def test_it_listens_on_loopback(client):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", client.url)


@pytest.mark.parametrize("header", [b"", b"Bearer", b"Bearer wrong", b"Bearer \xe9", b"Basic TOKEN"])
def test_every_route_needs_the_token(client, header):
    headers = {"Authorization": header.replace(b"TOKEN", client.token.encode())}
    assert len(ROUTES) > 10
    for route in ROUTES:
        response = client.post(f"{route}?token={client.token}", json={}, headers=headers)
        assert (response.status_code, "token" in response.json()["error"]) == (403, True)


def test_the_page_needs_the_token_and_holds_none(client):
    for query in "", "?token=", "?token=%ff%00", f"?token={client.token[:-1]}":
        assert client.get("/" + query).status_code == 403
    page = client.get(client.url)
    assert page.status_code == 200
    assert client.token not in page.text
    assert "set-cookie" not in page.headers


@pytest.mark.parametrize(
    "host", ["example.org:PORT", "127.0.0.1", "127.0.0.1:1", "localhost.example.org:PORT"]
)
def test_another_host_is_refused(client, host):
    headers = {"Host": host.replace("PORT", str(client.base_url.port))}
    for path in client.url, "/static/main.js":
        assert client.get(path, headers=headers).status_code == 403
    assert "Host" in client.post("/api/start", json={}, headers=headers).json()["error"]


@pytest.mark.parametrize("origin", ["null", "http://example.org", "http://127.0.0.1:1", "http://127.0.0.1"])
def test_another_origin_is_refused(client, origin):
    for method in "POST", "OPTIONS":
        response = client.request(method, "/api/start", json={}, headers={"Origin": origin})
        assert (response.status_code, "Origin" in response.json()["error"]) == (403, True)
        assert not any(name.startswith("access-control") for name in response.headers)


def test_localhost_is_this_page_too(client):
    host = f"localhost:{client.base_url.port}"
    assert client.post("/api/start", json={}, headers={"Host": host, "Origin": f"http://{host}"}).is_success


def test_every_response_has_the_policy(client):
    for path in client.url, "/", "/static/main.js", "/nothing":
        headers = client.get(path).headers
        assert headers["content-security-policy"].startswith("default-src 'none'")
        assert "unsafe" not in headers["content-security-policy"]
        assert headers["referrer-policy"] == "no-referrer"


@pytest.mark.parametrize(
    "path",
    ["/docs", "/redoc", "/openapi.json", "/static/%2e%2e/page.html", "/static/%00", "/static/" + "a" * 300],
    ids=lambda path: path[:30],
)
def test_nothing_else_is_served(client, path):
    assert client.get(path).status_code == 404


def test_a_large_body_is_refused_even_in_chunks(client):
    for content in b" " * (MOST_BODY_BYTES + 1), iter([b" " * 1024] * 257):
        assert client.post("/api/start", content=content, headers=JSON).status_code == 413


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"[]", b"null", b"\xff", b"[" * 50_000, b'{"graph": NaN}', b'{"\\ud800": 1}', b"9" * 5000],
    ids=lambda body: repr(body[:16]),
)
def test_a_malformed_body_gets_a_reason(client, body):
    for route in ROUTES:
        response = client.post(route, content=body, headers=JSON)
        assert response.is_client_error
        assert response.json()["error"]


def test_the_drawing_library_is_unchanged():
    sums = re.findall(r"\| `(.*)` \| `(\w{64})` \|", (STATIC / "vendor" / "README.md").read_text())
    assert len(sums) == 2
    for name, digest in sums:
        assert hashlib.sha256((STATIC / "vendor" / name).read_bytes()).hexdigest() == digest


def test_our_scripts_never_parse_markup():
    for script in STATIC.glob("*.js"):
        assert not re.search(r"innerHTML|outerHTML|insertAdjacentHTML|eval\(", script.read_text("utf-8"))
