// In a narrow window the menu, its sections and the search open by labels, which Tab passes over.
// The theme clicks a label on Enter, once it has the focus.
for (const label of document.querySelectorAll("label.md-header__button[for], label.md-nav__link")) {
  const toggle = label.control;
  const announce = () => label.setAttribute("aria-expanded", toggle.checked);
  label.tabIndex = 0;
  label.setAttribute("role", "button");
  toggle.addEventListener("change", announce);
  announce();
}
