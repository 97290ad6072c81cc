"""What a user can do about a failed download. Only a fault that may pass is worth waiting for."""

import errno
import ssl

from ksil.support import network

LATER = "Try again later"
PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504, 520, 521, 522, 523, 524)
_FORBIDDEN_STATUSES = (401, 403, 451)
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES)
# By name, since the clients use three HTTP libraries, and have changed them more than once.
_BROKEN_CONNECTIONS = {"ConnectionError", "TimeoutError", "RequestException", "TransportError"}
_BAD_ADDRESSES = {
    "InvalidSchema",
    "InvalidURL",
    "MissingSchema",
    "TooManyRedirects",
    "UnsupportedProtocol",
}


def cure_for(error: BaseException, otherwise: str) -> str:
    """`otherwise` is for a lasting fault in what was asked for, such as a wrong address."""
    chain = list(network.causes(error))
    kinds = {kind.__name__ for cause in chain for kind in type(cause).__mro__}
    status = getattr(network.reply_behind(error), "status_code", None)
    if status == network.PROXY_LOGIN_STATUS:
        return network.proxy_cure(status)
    if "ProxyError" in kinds:
        return network.proxy_cure(network.tunnel_status(error))
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in chain):
        return "Check the clock, and name your network's certificates in " + (
            "SSL_CERT_FILE" if "TransportError" in kinds else "REQUESTS_CA_BUNDLE"
        )
    if status in _FORBIDDEN_STATUSES:
        return f"{otherwise}, and that you may download it"
    if status:
        return LATER if status in PASSING_STATUSES else otherwise
    if kinds & _BROKEN_CONNECTIONS and not kinds & _BAD_ADDRESSES:
        return LATER
    if any(getattr(cause, "errno", None) in _DISK_FAULTS for cause in chain):
        return "Check that the cache's folder has room, and that you may write to it"
    return otherwise


def may_pass(error: BaseException) -> bool:
    return cure_for(error, otherwise="") == LATER
