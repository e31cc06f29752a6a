"""Text files, damaged at random."""

from hypothesis import strategies as st

_SCRAPS = [*"\"',;|\t\n\r#-+.:/ 09eTZ<&\x00²٣", "1e308", "-1e30", "9" * 25, "nan", "Jan", "+99"]


@st.composite
def damaged(draw, *texts):
    content = draw(st.sampled_from(texts)).encode(draw(st.sampled_from(["utf-8"] * 4 + ["utf-16"])))
    scraps = st.sampled_from(_SCRAPS).map(str.encode) | st.binary(max_size=3)
    random = draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(1, 5))):
        at = random.randrange(len(content) + 1)
        content = content[:at] + draw(scraps) + content[at + random.choice([0, 0, 1, 4, 30]) :]
    return content
